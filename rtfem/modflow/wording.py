"""A MODFLOW model and its question in words, before anything is solved."""

from collections import Counter
from dataclasses import fields
from typing import Any

import numpy as np

from rtfem.model.changes import Change
from rtfem.modflow.equations.budget import entry_count
from rtfem.modflow.layout import Layout
from rtfem.modflow.model import ModflowModel, simulation_of
from rtfem.modflow.simulation import Simulation
from rtfem.modflow.stresses import SCALED, SHIFTED

SMALL_RATE = "1 mm/year"
SMALL_CHANGE = (
    "No change is stated, so this is the response to a small change of recharge everywhere. The "
    "times hold for any small amount of it, but not for a well; heads and flows are those of "
    f"{SMALL_RATE} more."
)
_ENTRIES = {"sfr": "reaches", "lak": "lakes", "maw": "wells"}


def baseline(simulation: Simulation) -> str:
    """Such as "period 1" or "the average of periods 3 to 14"."""
    first, last = simulation.baseline
    return f"period {first}" if first == last else f"the average of periods {first} to {last}"


def overview(simulation: Simulation) -> list[str]:
    """Lines that list the grids, the periods and the packages."""
    cells, lines = simulation.cells, []
    for index, grid in enumerate(simulation.grids):
        own = cells.grid == index
        nouns = {3: ("layer(s)", "rows", "columns"), 2: ("layer(s)", "cells"), 1: ("nodes",)}
        sizes = ", ".join(
            f"{n:,} {s}" for n, s in zip(grid.shape, nouns[len(grid.shape)], strict=True)
        )
        turned = f", turned by {grid.rotation:.6g}°" if grid.rotation else ""
        lines.append(
            f"{simulation.program} model '{grid.name}': {sizes}{turned}. {own.sum():,} cells are "
            f"active and {cells.convertible[own].sum():,} convertible, in the "
            f"{'Newton' if cells.newton[own].any() else 'standard'} formulation."
        )
    kinds = Counter("steady" if steady else "transient" for steady in simulation.steady)
    periods = " and ".join(f"{count} {kind}" for kind, count in kinds.items())
    lines.append(f"It has {periods} period(s). The baseline is {baseline(simulation)}:")
    width = max(map(len, simulation.packages), default=0)
    for name, package in simulation.packages.items():
        named = 0 if package.boundnames is None else len(set(package.boundnames.tolist()) - {""})
        takes = [
            key for key, can in (("factor", SCALED), ("shift", SHIFTED)) if package.kind in can
        ]
        lines.append(
            f"  {name:<{width}}  {package.kind.upper()}, {entry_count(package):,} "
            f"{_ENTRIES.get(package.kind, 'entries')}{f', {named:,} boundname(s)' * bool(named)}; "
            f"takes a {' or a '.join(takes)}"
        )
    features = {
        "flow barriers": simulation.barriers,
        "ghost nodes": simulation.ghost_nodes,
        "XT3D": simulation.xt3d,
        "rewetting": simulation.rewetting,
        "movers": simulation.movers or None,
    }
    used = [name for name, feature in features.items() if feature is not None]
    lines += [f"Also simulated: {', '.join(used)}."] * bool(used)
    lines += [f"Left out on request: {', '.join(simulation.ignored)}."] * bool(simulation.ignored)
    return [*lines, *simulation.notes]


def input_warnings(
    model: ModflowModel, simulation: Simulation, layout: Layout, small_change: bool
) -> list[str]:
    """What limits any answer for this model. `simulation` has the storage that is used."""
    found, storage = list(simulation.approximations), simulation.storage
    assert storage is not None
    if layout.schematic:
        found.append(
            "the model does not say where its cells lie. On maps and in places, x is a cell's "
            "number and y means nothing."
        )
    if pair := layout.overlapping():
        found.append(
            f"the cells {layout.name(pair[0])} and {layout.name(pair[1])} lie in one place, so the "
            "grids hide each other on maps. The times hold. Give each grid its XORIGIN and YORIGIN."
        )
    if model.specific_yield is not None and not storage.convertible.any():
        found.append(
            "modflow.specific_yield has no effect, since no cell is convertible for storage."
        )
    steady = [f"well.{name}" for name in model.wells]
    steady += [f"package.{name}" for name in (*model.factors, *model.shifts)]
    if small_change and steady:
        found.append(
            f"{steady[0]} does not change, so it is only part of the baseline. To time its effect, "
            "give it a `before` and an `after`."
        )
    return found


def inputs(model: ModflowModel) -> list[tuple[str, str]]:
    """One row for each table of the question, named as in a case file."""
    path = simulation_of(model).path
    own = {"model": path.name if path else "from flopy", "period": model.period}
    own |= {key: getattr(model, key) for key in ("specific_yield", "specific_storage", "crs")}
    tables: dict[str, dict[str, Any]] = {"modflow": {**own, "ignore": model.ignore or None}}
    for key, given in (("factor", model.factors), ("shift", model.shifts)):
        for name, value in given.items():
            tables.setdefault(f"package.{name}", {})[key] = value
    for name, well in model.wells.items():
        tables[f"well.{name}"] = {field.name: getattr(well, field.name) for field in fields(well)}
    return [
        (name, "; ".join(f"{key} = {_words(v)}" for key, v in table.items() if v is not None))
        for name, table in tables.items()
    ]


def _words(value: Any) -> str:
    if isinstance(value, Change):
        ways = {" over ": value.ramp, " with timescale ": value.timescale}
        how = "".join(f"{words}{time:.8g}" for words, time in ways.items() if time is not None)
        how += " by a schedule" * (value.schedule is not None)
        return f"{_words(value.before)} → {_words(value.after)}{how}"
    if isinstance(value, list | tuple | np.ndarray):
        flat = np.ndim(value) == 1
        return f"[{', '.join(map(_words, value))}]" if flat else "an array"
    return f"{value:.8g}" if isinstance(value, float) else str(value)[:200]
