"""A MODFLOW model at rest, with its packages cut into reaches."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.base.errors import InputError, choices
from rtfem.base.parallel import from_root
from rtfem.model.at_rest import at_rest
from rtfem.model.reaches import UNNAMED, reach_order
from rtfem.model.typed import AS_TYPED
from rtfem.modflow.discretise import discretise
from rtfem.modflow.equations.budget import entry_count
from rtfem.modflow.layout import Layout
from rtfem.modflow.model import ModflowModel, crs_of, simulation_of, units_of
from rtfem.modflow.packages import Package
from rtfem.modflow.wording import inputs
from rtfem.tables.table import Table, read_table
from rtfem.tables.units import Converter

_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_NUMBERS = ("ifno", "rno", "number", "entry", "reach number", "reach")
_CELLS = {3: ("layer", "row", "column"), 2: ("layer", "cell"), 1: ("node",)}
_ALIASES = {"layer": ("lay",), "column": ("col",), "cell": ("icell2d", "cell2d", "icpl")}

type Warn = Callable[[str], None]


def discretise_at_rest(
    model: ModflowModel, reaches: Mapping[str, Any], warn: Warn, but_for: str | None
) -> tuple[Any, dict[str, str]]:
    """Each reach becomes a flow "PACKAGE.REACH". Also returns the package of each. Collective."""
    packages, entries = simulation_of(model).packages, {}
    for given, named in reaches.items():
        if (source := str(given).lower()) not in packages:
            known = choices(source, packages, "packages")
            raise InputError(f"reaches: the model has no package '{given}'. {known}")
        names = from_root(model.comm, lambda: _names(model, source, named, warn))  # noqa: B023
        ordered = reach_order(names.tolist(), source, warn)
        if "" in ordered and UNNAMED in ordered:
            raise InputError(f"reaches.{source}: the name '{UNNAMED}' is taken. Rename that reach.")
        entries[source] = {name or UNNAMED: np.flatnonzero(names == name) for name in ordered}
    resting = at_rest(model, ("factors", "shifts"), but_for)
    AS_TYPED[resting] = AS_TYPED.get(model) or inputs(model)  # results show what the user stated
    discrete = discretise(resting, warn, at_rest=True, reaches=entries)
    return discrete, discrete.description.flow_parts


def _names(model: ModflowModel, source: str, given: Any, warn: Warn) -> np.ndarray:
    """The reach of each of the package's entries."""
    package, key = simulation_of(model).packages[source], f"reaches.{source}"
    if isinstance(given, Mapping):
        numbers = [np.ravel(list(own)) for own in given.values()]
        names = np.repeat(list(map(str, given)), [len(own) for own in numbers])
        return _by_number(package, np.concatenate([[], *numbers]), names, key)
    from rtfem.gis import systems
    from rtfem.gis.column import Column
    from rtfem.gis.layer import read_features
    from rtfem.gis.reaches import reach_names

    if not isinstance(given, Column):
        raise InputError(f"{key}: give a Column, or the numbers of each reach's entries.")
    if len(package.cells) != entry_count(package):
        raise InputError(f"{key}: each of its lakes or wells spans many cells. Use boundnames.")
    layout, path = (
        Layout.of(simulation_of(model)),
        Path(str(getattr(given.layer, "path", given.layer))),
    )
    if path.suffix.lower() in _TABLES:
        table = read_table(path, sheet=getattr(given.layer, "layer", None))
        found = _of_table(table, table.resolve(given.name), package, layout)
        if found is not None:
            for text in table.warnings:
                warn(text)
            return found
        if not table.find("x", "easting", "lon", "longitude"):
            raise InputError(
                f"{key}: {path} needs a column '{_NUMBERS[2]}' with the numbers of the package's "
                "entries, or the columns of their cells, or x and y."
            )
    if layout.schematic:
        raise InputError(f"{key}: the model does not say where its cells lie. Give a table.")
    units = units_of(model)[0]
    crs = systems.parse(crs_of(model, units)[0], "modflow.crs")
    features = read_features(given.layer).on_map(crs, Converter(**vars(units)).metres)
    polygons = layout.polygon[package.cells]
    sizes = (layout.boxes[1] - layout.boxes[0])[polygons].max(axis=1)
    names = reach_names(features, given.name, layout.centres[package.cells, :2], sizes, warn)
    return _without_idle(names, package)


def _of_table(table: Table, column: str, package: Package, layout: Layout) -> np.ndarray | None:
    """By the entries' numbers, or else by their cells; None if the table gives neither."""
    from rtfem.gis.reaches import reach_name

    names = np.array([reach_name(text) for text in table.text(column)])
    numbered = (table.find(name) for name in _NUMBERS)
    if number := next((n for n in numbered if n and n != column), None):
        return _by_number(package, table.numbers(number), names, str(table.path))
    (shape, *others) = layout.shapes.values()
    columns = [table.find(name, *_ALIASES.get(name, ())) for name in _CELLS[len(shape)]]
    first = int(len(shape) > 1 and columns[0] is None)  # without a layer, any layer will do
    if others or not all(columns[first:]):
        return None
    cells = np.array([table.numbers(str(name)) for name in columns[first:]]) - 1
    valid = ((cells >= 0) & (cells < np.array(shape[first:])[:, None]) & (cells % 1 == 0)).all(
        axis=0
    )
    if not valid.all():
        place = table.place(int(valid.argmin()), str(columns[-1]))
        raise InputError(f"{place}: that is no cell of a grid of {shape}, counted from 1.")
    nodes, named = (
        np.ravel_multi_index(cells.astype(int), shape[first:]),
        np.full(np.prod(shape[first:]), "", names.dtype),
    )
    named[nodes] = names
    for row in np.flatnonzero(named[nodes] != names)[:1]:
        raise InputError(
            f"{table.place(row, column)}: a later row puts that cell in another reach."
        )
    return _without_idle(named[layout.node[package.cells] % len(named)], package)


def _by_number(package: Package, numbers: np.ndarray, names: np.ndarray, key: str) -> np.ndarray:
    count = entry_count(package)
    for number in numbers[~np.isin(numbers, np.arange(1, count + 1))][:1]:
        raise InputError(f"{key}: the package's entries are 1 to {count}, and {number:g} is none.")
    named = np.full(count, "", names.dtype)
    named[numbers.astype(int) - 1] = names
    for number in numbers[named[numbers.astype(int) - 1] != names][:1]:
        raise InputError(f"{key}: the entry {number:g} is in two reaches. Keep it in one.")
    return named


def _without_idle(names: np.ndarray, package: Package) -> np.ndarray:
    """An entry without a cell carries no flow, so it may join any reach."""
    active = package.cells >= 0
    return np.where(active, names, names[active.argmax()])
