"""UZF, as it acts in a steady period."""

from collections.abc import Iterator

import numpy as np

from rtfem.modflow.mf6.advanced import Table
from rtfem.modflow.mf6.blocks import InputFile
from rtfem.modflow.mf6.model import FlowModel
from rtfem.modflow.mf6.series import SeriesFiles
from rtfem.modflow.mf6.stresses import COMMON_OPTIONS, auxiliary_column
from rtfem.modflow.packages import UnsaturatedZone
from rtfem.modflow.periods import averaged

_OPTIONS = (
    "auxmultname",
    "simulate_et",
    "linear_gwet",
    "square_gwet",
    "simulate_gwseep",
    "unsat_etwc",
    "unsat_etae",
)


def read_unsaturated_zone(file: InputFile, model: FlowModel) -> UnsaturatedZone:
    """UZF, averaged over the baseline."""
    file.expect((*COMMON_OPTIONS, *_OPTIONS), ("packagedata", "period"))
    model.support.approximate(
        f"The unsaturated zone of {file.path.name} is taken at steady state. The delay above the "
        "water table is left out, and so is evapotranspiration from above it."
    )
    count, series, at = file.dimension("nuzfcells"), SeriesFiles(file), len(model.grid.shape) + 1
    entries = Table.numbered(file.block("packagedata"), count, series)
    cells, at_surface = entries.cells(1, model), entries.numbers(at) == 1
    below, surface_depth = entries.numbers(at + 1).astype(int) - 1, entries.numbers(at + 2)
    if (below >= count).any():
        raise entries.block.error(f"has an IVERTCON above {count}")
    below, k, local = np.maximum(below, -1), entries.positive(at + 3, "VKS"), model.local(cells)
    top = model.cells.top[local] - at_surface * surface_depth / 2
    has_et = "simulate_et" in file.options and bool(
        {"linear_gwet", "square_gwet"} & set(file.options)
    )
    multiplier = auxiliary_column(file, "auxmultname")

    # An entry below the surface takes the land surface from the top of its column.
    highest = np.arange(count)
    for upper in np.flatnonzero(below >= 0)[np.argsort(cells[below >= 0])]:
        highest[below[upper]] = highest[upper]

    def periods() -> Iterator[tuple[float, UnsaturatedZone]]:
        unset = ["0"] * (9 + (multiplier or 0))
        rows, blocks_read = [unset] * count, 0
        for period, share in model.baseline.shares.items():
            for block in file.periods_until(period)[blocks_read:]:
                blocks_read += 1
                for row in block.rows():
                    rows[block.index(row, 0, count)] = row
            table = Table(file.period(period) or entries.block, rows, series)
            interval, area = model.baseline.interval(period), model.cells.area[local]
            if multiplier is not None:
                area = area * table.numbers(8 + multiplier, interval)
            yield (
                share,
                UnsaturatedZone(
                    cells=cells,
                    boundnames=entries.boundnames(at + 8, auxiliary=False),
                    infiltration=table.numbers(1, interval) * area * at_surface,
                    capacity=k * area,
                    surface=top[highest],
                    surface_depth=surface_depth,
                    below=below,
                    at_surface=at_surface,
                    seepage_conductance=k
                    * area
                    * at_surface
                    * ("simulate_gwseep" in file.options)
                    / np.where(surface_depth > 0, surface_depth, np.inf),
                    evapotranspiration=table.numbers(2, interval) * area * at_surface * has_et,
                    extinction_depth=table.numbers(3, interval),
                    square_evapotranspiration="square_gwet" in file.options,
                ),
            )

    return averaged(periods())
