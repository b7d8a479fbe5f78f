"""The case that `rtfem new` writes for a MODFLOW model."""

import json
import os
import re
from pathlib import Path

import numpy as np

from rtfem.modflow.layout import Layout
from rtfem.modflow.packages import ConstantHeads
from rtfem.modflow.reading import read_simulation
from rtfem.modflow.simulation import Simulation
from rtfem.modflow.stresses import SCALED, SHIFTED
from rtfem.modflow.support import Unsupported


def case_text(model: Path, folder: Path) -> str:
    """A case in `folder` that runs as it is, with the model's own names in its examples."""
    refused: tuple[str, ...] = ()
    try:
        simulation = read_simulation(model, 1, ())
    except Unsupported as error:
        simulation, refused = read_simulation(model, 1, error.names), error.names
    path = Path(os.path.relpath((simulation.path or model).resolve(), folder.resolve()))
    length, time = simulation.length_unit, simulation.time_unit
    count = len(simulation.period_lengths)
    lines = [
        "# As it stands, this case maps the response to a small change of recharge everywhere.",
        "# To time a change of your own, take the # off its lines.",
        "",
        "[modflow]",
        f"model = {_quoted(path.as_posix())}",
        "period = 1"
        + f'    # of {count}: the baseline; [1, {count}] or "mean" averages' * (count > 1),
        *_storage(simulation),
        '# crs = "EPSG:26911"    # of the grid\'s origin, for a GeoTIFF and a GeoPackage',
    ]
    if refused:
        lines += [
            "# rtfem cannot simulate these. The case runs only once you choose to go without them:",
            f"# ignore = {json.dumps(refused)}",
        ]
    if not (length and time):
        lines += [
            "",
            "# The model does not state these. Correct them, and take the # off.",
            "# [units]",
        ]
        lines += ['# length = "m"'] * (not length) + ['# time = "day"'] * (not time)
    cell = json.dumps(_example_cell(simulation), ensure_ascii=False)
    lines += ["", "# [well.new]", f"# cell = {cell}    # counted from 1, as in the model's files"]
    lines.append('# rate = { before = 0, after = "-500 m3/day" }')
    for name, package in simulation.packages.items():
        lines += [
            "",
            f"# [package.{name if re.fullmatch(r'[a-z0-9_-]+', name) else _quoted(name)}]",
        ]
        if package.kind in SCALED:
            lines.append(
                f"# factor = {{ before = 1, after = 0.8 }}    # on its {SCALED[package.kind]}"
            )
        else:
            lines.append(
                f"# shift = {{ before = 0, after = 0.5 }}    # of its {SHIFTED[package.kind]}"
            )
    lines += ["", "[observe]", f"middle = {{ cell = {cell} }}"]
    lines += ["", "[response]", "tolerance = 0.01    # the share of the change that may remain"]
    return "\n".join([*lines, "# linearise = true    # quick, and right for a small change", ""])


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _storage(simulation: Simulation) -> list[str]:
    """No value is made up: the times would follow it."""
    storage, lines = simulation.storage, []
    convertible = (storage or simulation.cells).convertible.any()
    for key, example in [("specific_yield", 0.2)] * bool(convertible) + [
        ("specific_storage", 1e-5)
    ]:
        stated = storage is not None and getattr(storage, key).any()
        why = "in place of the model's own" if stated else "NEEDED: the model has none"
        lines.append(f"# {key} = {example:g}    # {why}")
    return lines


def _example_cell(simulation: Simulation) -> list[str | int]:
    """Near the middle, without a constant head, and deep enough to stay wet."""
    layout = Layout.of(simulation)
    offsets = layout.centres[:, :2] - layout.centres[:, :2].mean(axis=0)
    distances = np.append(np.hypot(*offsets.T), np.inf)
    for package in simulation.packages.values():
        if isinstance(package, ConstantHeads):
            distances[package.cells] = np.inf
    return layout.numbers(np.lexsort((layout.bottom, distances[:-1]))[0])
