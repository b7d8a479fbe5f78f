"""What joins models and packages: exchanges, ghost nodes and movers."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rtfem.modflow.geometry import Faces
from rtfem.modflow.mf6.aquifer import connections_between, connections_of, k_across
from rtfem.modflow.mf6.blocks import InputFile
from rtfem.modflow.mf6.lists import cells_of, counted, numbers_of
from rtfem.modflow.mf6.model import Baseline, FlowModel
from rtfem.modflow.mf6.stresses import auxiliary_names
from rtfem.modflow.packages import Lakes, Mover, MultiAquiferWells, Package, Rule
from rtfem.modflow.periods import blended
from rtfem.modflow.simulation import Connections, Direction, GhostNodes

_OPTIONS = (
    "auxiliary",
    "aux",
    "boundnames",
    "cell_averaging",
    "variablecv",
    "newton",
    "gnc6",
    "mvr6",
    "dev_interfacemodel_on",
)
_RULES: dict[str, Rule] = {
    "factor": "factor",
    "excess": "excess",
    "threshold": "threshold",
    "upto": "upto",
}
_PROVIDERS = ("wel", "drn", "riv", "ghb", "maw", "sfr", "lak", "uzf")
_RECEIVERS = ("maw", "sfr", "lak", "uzf")


def read_exchange(file: InputFile, one: FlowModel, other: FlowModel) -> Connections:
    """The connections of a GWF-GWF exchange."""
    file.expect(_OPTIONS, ("exchangedata",))
    block, auxiliary = file.block("exchangedata"), auxiliary_names(file)
    lines, split = block.lines(), len(one.grid.shape)
    counted(block, lines, file.dimension("nexg"))
    at = split + len(other.grid.shape)
    table = numbers_of(block, lines, at + 4 + len(auxiliary))
    angle = np.full(len(table), np.nan)
    if "angldegx" in auxiliary:
        # MODFLOW turns the normals of an exchange into the first quadrant.
        angle = np.radians(table[:, at + 4 + auxiliary.index("angldegx")])
        angle = np.arctan2(np.abs(np.sin(angle)), np.abs(np.cos(angle)))
    faces = Faces(
        first=cells_of(block, one.grid, table[:, :split]),
        second=cells_of(block, other.grid, table[:, split:at]),
        direction=table[:, at].astype(np.int8),
        first_length=table[:, at + 1],
        second_length=table[:, at + 2],
        width=table[:, at + 3],
        angle=angle,
    )
    first_k, second_k = k_across(one, faces.first, faces), k_across(other, faces.second, faces)
    connections = connections_of(file, faces, first_k, second_k, "newton" in file.options)
    lower = one.cells.bottom[one.local(faces.first)] < other.cells.bottom[other.local(faces.second)]
    swap = lower & (faces.direction == Direction.VERTICAL)
    swapped: dict[str, Any] = {}
    for suffix in ("", "_length", "_k"):
        a, b = (getattr(connections, side + suffix) for side in ("first", "second"))
        swapped |= {f"first{suffix}": np.where(swap, b, a), f"second{suffix}": np.where(swap, a, b)}
    return replace(connections, **swapped)


def read_ghost_nodes(
    file: InputFile, one: FlowModel, other: FlowModel, connections: Connections
) -> GhostNodes:
    """GNC, of one model or of an exchange. There is one row for each contributing cell."""
    file.expect(("explicit", "implicit", "i2kn"), ("gncdata",))
    block, count = file.block("gncdata"), file.dimension("numalphaj")
    lines, width = block.lines(), len(one.grid.shape)
    counted(block, lines, file.dimension("numgnc"))
    at = width + len(other.grid.shape)
    table = numbers_of(block, lines, at + count * (width + 1))
    cell = cells_of(block, one.grid, table[:, :width])
    across = cells_of(block, other.grid, table[:, width:at])
    return GhostNodes(
        connection=np.repeat(connections_between(block, connections, cell, across), count),
        cell=np.repeat(cell, count),
        contributors=cells_of(block, one.grid, table[:, at:-count], active=False)[:, None],
        weights=table[:, -count:].reshape(-1, 1),
    )


def read_movers(
    file: InputFile,
    model: str | None,
    baseline: Baseline,
    find: Callable[[str, str], tuple[str, Package | None] | None],
) -> tuple[Mover, ...]:
    """MVR, averaged over the baseline.

    Parameters
    ----------
    file : InputFile
    model : str or None
        The model that it belongs to; None for an exchange.
    baseline : Baseline
    find : callable
        From the names of a model and a package to the package's name in the simulation and the
        package itself, which is None if it is ignored. None if there is no such package.
    """
    file.expect(("modelnames",), ("packages", "period"))
    width = 3 if "modelnames" in file.options or model is None else 2

    def in_period(period: int) -> tuple[Mover, ...]:
        block = file.period(period)
        if block is None:
            return ()
        movers = []
        for row in block.rows():
            value, rule = block.number(row, 2 * width + 1), row[2 * width].lower()
            if rule not in _RULES:
                raise block.error(f"has the unknown kind of mover '{rule}'")
            ends = []
            for start, kinds in [(0, _PROVIDERS), (width, _RECEIVERS)]:
                owner, name = [model or "", *row[start : start + width - 1]][-2:]
                found = find(owner.lower(), name.lower())
                if found is None or (found[1] is not None and found[1].kind not in kinds):
                    raise block.error(
                        f"names '{name}', which is no package that a mover can use there"
                    )
                if found[1] is not None:
                    count = _entries(found[1], providing=start == 0)
                    ends.append((found[0], block.index(row, start + width - 1, 1 << 31), count))
                    if start:
                        block.index(row, start + width - 1, count)
            # A list may be shorter in this period than the mover expects, and then gives nothing.
            if len(ends) == 2 and ends[0][1] < ends[0][2]:
                (provider, i, _), (receiver, j, _) = ends
                movers.append(
                    Mover(
                        provider=provider,
                        provider_entry=i,
                        receiver=receiver,
                        receiver_entry=j,
                        rule=_RULES[rule],
                        value=value,
                    )
                )
        return tuple(movers)

    periods = [in_period(period) for period in baseline.shares]
    if len({tuple(replace(mover, value=0.0) for mover in movers) for movers in periods}) > 1:
        baseline.note_changes(file)
        return periods[-1]
    mean, total = periods[0], 0.0
    for movers, share in zip(periods, baseline.shares.values(), strict=True):
        total += share
        mean = blended(mean, movers, share / total if total else 1.0)
    return mean


def _entries(package: Package, providing: bool) -> int:
    if isinstance(package, Lakes):
        return len(package.outlets if providing else package.stage)
    return len(package.head if isinstance(package, MultiAquiferWells) else package.cells)
