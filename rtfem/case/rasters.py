"""A raster of a case file, converted from the unit that it states."""

from dataclasses import replace
from math import isclose
from pathlib import Path
from typing import Any

from rtfem.base.errors import InputError
from rtfem.base.parallel import from_root
from rtfem.base.petsc import MPI
from rtfem.base.readings import Reading
from rtfem.case.place_keys import ValueTable
from rtfem.gis.raster import Raster
from rtfem.gis.raster_files import BAND_UNIT, open_band
from rtfem.tables.stated_units import Scaling
from rtfem.tables.units import LENGTH


def case_raster(table: ValueTable, path: Path, scaling: Scaling, comm: MPI.Comm) -> Raster:
    """The value that a table with the key `raster` stands for. Collective."""
    key, reach = scaling.key, table.fill_distance
    raster = Raster(
        path,
        offset=scaling.units.number(table.offset, scaling.dimension, f"{key}.offset"),
        band=table.band,
        variable=table.variable,
        classes=_classes(table.classes, scaling),
        fill_distance=None
        if reach is None
        else scaling.units.number(reach, LENGTH, f"{key}.fill_distance"),
        crs=table.crs,
    )
    if raster.classes:
        factor, (unit, source) = (
            scaling.factor,
            (scaling.units.spelled(scaling.dimension), "the key `classes`"),
        )
    else:
        stated, where = from_root(comm, lambda: _stated_unit(raster, scaling))
        if stated is not None and where != BAND_UNIT and _is_overruled(stated, where, scaling):
            stated = None
        factor, (unit, source) = scaling(stated), scaling.unit_used(stated, where)
    sign = "" if scaling.factor == 1 else f"multiplied by {scaling.factor:g}"
    reading = Reading(key=key, file=table.raster or "", unit=unit, unit_source=source, sign=sign)
    return replace(raster, factor=factor).with_stated(reading)


def _stated_unit(raster: Raster, scaling: Scaling) -> tuple[str | None, str]:
    with open_band(Path(raster.path), raster.band, raster.variable) as band:
        applies = scaling.dimension == LENGTH or not band.unit_is_of_heights
        return band.unit if applies else None, band.unit_source


def _is_overruled(stated: str, where: str, scaling: Scaling) -> bool:
    """Whether the case's own conversion holds against a unit in a tag or a side file.

    Those outlive the values that they describe, and most programs pass over them, so that a
    `unit` or a `factor` beside them is likely to be the truth.
    """
    given = scaling.unit or scaling.default
    plain = replace(scaling, unit=None, default=None, factor=1.0)
    taken = given or scaling.units.spelled(scaling.dimension)
    if plain.unit_used(stated, where)[1] != where:
        if given is None:
            scaling.warn(
                f"{scaling.key}: {where} says '{stated}', which is no unit like {taken}, so the "
                f"values are taken to be in {taken}. Give their `unit`."
            )
        return True
    expected = scaling.units.factor(given, scaling.dimension, scaling.key)
    if isclose(plain(stated), expected, rel_tol=1e-5) or not (given or abs(scaling.factor) != 1):
        return False
    scaling.warn(
        f"{scaling.key}: {where} says '{stated}', but the values are taken to be in {taken}"
        + f", and multiplied by {scaling.factor:g}" * (scaling.factor != 1)
        + ", as the case says. If the file is right, leave out what converts them."
    )
    return True


def _classes(given: Any, scaling: Scaling) -> Any:
    if given is None or given is False:
        return given
    key, unit = f"{scaling.key}.classes", scaling.unit or scaling.default
    if not (
        isinstance(given, dict) and given and all(c.removeprefix("-").isdecimal() for c in given)
    ):
        raise InputError(f"{key}: give a value for each class's number, as {{ 1 = 100, 2 = 400 }}.")
    return {
        int(code): scaling.units.number(value, scaling.dimension, f"{key}.{code}", unit)
        for code, value in given.items()
    }
