"""The values of a case file to those of the API."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.base.expression import Expression
from rtfem.base.parallel import from_root
from rtfem.base.petsc import MPI
from rtfem.base.readings import Reading
from rtfem.case.document import resolved
from rtfem.case.place_keys import ValueTable, VectorFileTable
from rtfem.case.schema import validated
from rtfem.case.time_keys import ChangeTable, ScheduleTable
from rtfem.model.changes import Change, Stress, Value
from rtfem.tables.stated_units import Scaling
from rtfem.tables.units import LENGTH, TIME, Converter, Dimension

_SOURCES = ("expression", "field", "raster", "column")


@contextmanager
def about(key: str) -> Iterator[None]:
    """Put the key in front of an error from code that does not know it."""
    try:
        yield
    except InputError as error:
        raise (error if str(error).startswith(key) else InputError(f"{key}: {error}")) from None


def exactly_one(table: Any, keys: tuple[str, ...], key: str) -> str:
    given = table.given(*keys)
    if len(given) != 1:
        stated = f", not {' and '.join(given)}" if given else ""
        raise InputError(f"{key}: give one of {', '.join(keys[:-1])} or {keys[-1]}{stated}.")
    return given[0]


def only_with(table: Any, keys: tuple[str, ...], needs: str, key: str) -> None:
    """Refuse keys that would have no effect."""
    if given := table.given(*keys):
        raise InputError(f"{key}.{given[0]} has no effect without {needs}. Leave it out.")


@dataclass(frozen=True)
class _Scaled:
    expression: Expression
    factor: float

    def __call__(self, x: Floats) -> Floats:
        return self.factor * self.expression(x)

    @property
    def text(self) -> str:
        text = self.expression.text
        return text if self.factor == 1 else f"{self.factor:.8g} × ({text})"


@dataclass(frozen=True)
class Reader:
    """Collective. `column` makes the value of an attribute, from its name and scaling."""

    folder: Path
    units: Converter
    comm: MPI.Comm
    warnings: list[str]
    column: Callable[[str, Scaling], Value] | None = None
    time_zero: np.datetime64 | None = None  # from which the dates of schedules count
    first_dates: set[np.datetime64] = field(default_factory=set)  # of those read so far
    readings: list[Reading] = field(default_factory=list)  # of schedules, series and points

    def path(self, written: str, key: str) -> Path:
        return from_root(self.comm, lambda: resolved(self.folder, written, key))

    def written(self, path: Any) -> str:
        """A file's name as the case has it: from the case's folder, if it lies below that."""
        path = Path(path)
        return str(path.relative_to(self.folder) if path.is_relative_to(self.folder) else path)

    def length(self, given: Any, key: str) -> Any:
        return None if given is None else self.units.number(given, LENGTH, key)

    def numbers(self, given: Any, dimension: Dimension, key: str) -> Any:
        """A number, or lists of them."""
        if isinstance(given, list):
            return [self.numbers(entry, dimension, key) for entry in given]
        return self.units.number(given, dimension, key)

    def layer(self, given: Any, size: Any, key: str, kind: str | None = None) -> Any:
        from rtfem.gis.layer import Layer

        table = validated(
            VectorFileTable, given if isinstance(given, dict) else {"file": given}, key
        )
        size = self.length(size, f"{key.rpartition('.')[0]}.size")
        with about(key):
            path = self.path(table.file, key)
            return Layer(path, size=size, kind=kind, **table.model_dump(exclude={"file"}))

    def reading(self, layer: Any) -> "Reader":
        """A reader whose columns are those of a layer of lines or polygons."""
        from rtfem.gis.column import Column
        from rtfem.gis.layer import read_features

        def column(name: str, scaling: Scaling) -> Column:
            header = from_root(self.comm, lambda: read_features(layer).header(name))
            stated = scaling.reading(scaling.key, self.written(layer.path), header, np.empty(0))
            return Column(layer, name, factor=scaling.of_column(header)).with_stated(stated)

        return replace(self, column=column)

    def value(self, given: Any, dimension: Dimension, key: str, unit: str | None = None) -> Value:
        if isinstance(given, list):
            return [self.value(entry, dimension, key, unit) for entry in given]
        if not isinstance(given, dict):
            return self.units.number(given, dimension, key, unit)
        if _is_change(given):
            raise InputError(f"{key} cannot change in time. Only heads and flows can.")
        table = validated(ValueTable, given, key)
        source = exactly_one(table, _SOURCES, key)
        if source != "raster":
            only_with(
                table,
                ("offset", "band", "variable", "classes", "fill_distance", "crs"),
                "a raster",
                key,
            )
        warn = self.warnings.append
        scaling = Scaling(self.units, dimension, key, warn, table.unit, unit, table.factor)
        name = getattr(table, source)
        with about(key):
            if source == "expression":
                return _Scaled(Expression(name), scaling(None))
            if source == "field":
                from rtfem.mesh.places import MeshField

                stated = replace(scaling.reading(key, "", "", np.empty(0)), part="")
                return MeshField(name, scaling(None)).with_stated(stated)
            if source == "raster":
                from rtfem.case.rasters import case_raster

                return case_raster(table, self.path(name, key), scaling, self.comm)
            if self.column is None:
                raise InputError("a column needs lines, polygons or points in the same table.")
            return self.column(name, scaling)

    def stress(self, given: Any, dimension: Dimension, key: str) -> Stress:
        if not _is_change(given):
            return self.value(given, dimension, key)
        table = validated(ChangeTable, given, key)
        stated: dict[str, Any] = {
            end: self.value(getattr(table, end), dimension, f"{key}.{end}", table.unit)
            for end in table.given("before", "after")
        }
        ways = table.given("ramp", "timescale", "schedule")
        if len(ways) > 1:
            raise InputError(f"{key}: give only one of ramp, timescale and schedule.")
        if ways == ["schedule"]:
            return self._scheduled(table, stated, dimension, key)
        if len(stated) < 2:
            raise InputError(f"{key}: a change needs both `before` and `after`.")
        for way in ways:
            stated[way] = self.units.number(getattr(table, way), TIME, f"{key}.{way}")
        with about(key):
            return Change(**stated)

    def _scheduled(
        self, table: ChangeTable, ends: dict[str, Any], dimension: Dimension, key: str
    ) -> Change:
        from rtfem.case.schedules import scheduled_change

        key, given = f"{key}.schedule", table.schedule
        source = validated(
            ScheduleTable, given if isinstance(given, dict) else {"file": given}, key
        )
        path = self.path(source.file, key)

        scaling = Scaling(
            self.units, dimension, str(path), self.warnings.append, default=table.unit
        )

        with about(key):
            read = from_root(
                self.comm,
                lambda: scheduled_change(path, source, ends, scaling, self.time_zero, key),
            )
        self.warnings.extend(read.warnings)
        self.readings.append(read.reading)
        if read.first_date is not None:
            self.first_dates.add(read.first_date)
        before, after = ends.get("before", read.before), ends.get("after", read.after)
        return Change(before, after, schedule=read.schedule)


def _is_change(given: Any) -> bool:
    if not isinstance(given, dict) or any(source in given for source in _SOURCES):
        return False
    return any(key != "unit" and key in ChangeTable.model_fields for key in given)
