"""SFR."""

from dataclasses import replace
from functools import cache

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.modflow.mf6.advanced import Settings, Table, over_baseline, read_table_file
from rtfem.modflow.mf6.blocks import InputFile
from rtfem.modflow.mf6.model import FlowModel
from rtfem.modflow.mf6.series import SeriesFiles
from rtfem.modflow.mf6.stresses import COMMON_OPTIONS
from rtfem.modflow.packages import CrossSection, Diversion, Rule, Streams

_OPTIONS = (
    *("unit_conversion", "length_conversion", "time_conversion", "storage", "dev_storage_weight"),
    *("maximum_picard_iterations", "maximum_iterations", "maximum_depth_change"),
)
_BLOCKS = (
    "packagedata",
    "connectiondata",
    "crosssections",
    "diversions",
    "initialstages",
    "period",
)
_RATES = ("inflow", "runoff", "rainfall", "evaporation")
_SETTINGS = (
    *_RATES,
    "status",
    "bedk",
    "manning",
    "stage",
    "diversion",
    "upstream_fraction",
    "cross_section",
)
_RULES: dict[str, Rule] = {
    "fraction": "factor",
    "excess": "excess",
    "threshold": "threshold",
    "upto": "upto",
}


def read_streams(file: InputFile, model: FlowModel) -> Streams:
    """SFR, averaged over the baseline."""
    file.expect((*COMMON_OPTIONS, *_OPTIONS), _BLOCKS)
    if "storage" in file.options:
        model.support.approximate(
            f"The water stored in the channels of {file.path.name} is left out: a change of "
            "streamflow travels downstream at once."
        )
    count, series, at = file.dimension("nreaches"), SeriesFiles(file), len(model.grid.shape) + 1
    reaches = Table.numbered(file.block("packagedata"), count, series)
    for row in reaches.rows:
        if reaches.block.word(row, 1).lower() == "none":
            row[1:2] = ["0"] * (at - 1)
    cells = reaches.cells(1, model, active=False)
    length, width, slope = (
        reaches.positive(at + i, n) for i, n in enumerate(("length", "width", "slope"))
    )
    bed_top, bed_thickness = reaches.numbers(at + 3), reaches.numbers(at + 4)
    if ((bed_thickness <= 0) & (cells >= 0)).any():
        raise reaches.block.error("has a bed thickness that is not positive")
    constant = file.option_number("length_conversion", 1) ** (1 / 3)
    constant *= file.option_number("time_conversion", 1) * file.option_number("unit_conversion", 1)
    diversions = _diversions(file, count, series)
    upstream, downstream = _links(file, count, series, diversions)
    settings, section_table = (
        Settings(file, _SETTINGS, series),
        cache(lambda name: read_table_file(file, name)),
    )
    section_files = {}
    if block := file.optional("crosssections"):
        section_files = {block.index(row, 0, count): block.word(row, 3) for row in block.rows()}

    def in_period() -> Streams:
        interval, status = settings.interval, settings.status(count, "simple")
        active = status != "inactive"
        fraction = settings.values("upstream_fraction", reaches.numbers(at + 8, interval))
        named = section_files | {
            r: b.word(row, 4) for r, b, row in settings.lines("cross_section", count)
        }
        flows = {
            (reach, block.number(row, 2)): series.number(block.word(row, 3), interval)
            for reach, block, row in settings.lines("diversion", count)
        }
        inflow, runoff, rainfall, evaporation = (
            settings.values(n, np.zeros(count)) for n in _RATES
        )
        return Streams(
            cells=cells,
            boundnames=reaches.boundnames(at + 10),
            length=length,
            width=width,
            slope=slope,
            bed_top=bed_top,
            bed_thickness=bed_thickness,
            bed_k=settings.values("bedk", reaches.numbers(at + 5, interval)),
            roughness=settings.values("manning", reaches.positive(at + 6, "roughness", interval)),
            manning_constant=constant,
            inflow=inflow,
            runoff=runoff,
            rainfall=rainfall,
            evaporation=evaporation,
            active=active,
            fixed_stage=np.where(status == "simple", settings.values("stage", bed_top), np.nan),
            upstream=upstream,
            downstream=downstream,
            share=_shares(upstream, downstream, fraction, active),
            diversions=tuple(
                replace(d, value=flows.get(key, 0.0)) for key, d in diversions.items()
            ),
            cross_sections={
                r: _section(section_table(name), width[r]) for r, name in named.items()
            },
        )

    return over_baseline(file, model, settings, in_period)


def _diversions(
    file: InputFile, count: int, series: SeriesFiles
) -> dict[tuple[int, float], Diversion]:
    """The diversions by their reach and number, in the order of the reaches that they feed."""
    block = file.optional("diversions")
    if block is None:
        return {}
    table = Table(block, block.rows(), series)
    columns = (
        table.indices(0, count),
        table.numbers(1),
        table.indices(2, count),
        table.words(3, _RULES),
    )
    return {
        (int(reach), float(number)): Diversion(
            reach=int(reach), to=int(to), rule=_RULES[rule], value=0.0
        )
        for reach, number, to, rule in sorted(zip(*columns, strict=True), key=lambda d: d[2])
    }


def _links(
    file: InputFile, count: int, series: SeriesFiles, diversions: dict[tuple[int, float], Diversion]
) -> tuple[Ints, Ints]:
    """The reaches at the two ends of each connection that is not a diversion."""
    links = []
    if count > 1 or file.rows("connectiondata"):
        table = Table.numbered(file.block("connectiondata"), count, series)
        for reach, row in enumerate(table.rows):
            below = [word[1:] for word in row[1:] if word.startswith("-")]
            links += [(reach, table.block.index(below, i, count)) for i in range(len(below))]
    diverted = {(diversion.reach, diversion.to) for diversion in diversions.values()}
    pairs = np.array([link for link in links if link not in diverted], int).reshape(-1, 2)
    return pairs[:, 0], pairs[:, 1]


def _shares(upstream: Ints, downstream: Ints, fraction: Floats, active: Mask) -> Floats:
    weight = (fraction * active)[downstream]
    total = np.bincount(upstream, weight, len(active))[upstream]
    return weight / np.where(total > 0, total, 1)


def _section(table: Floats, width: float) -> CrossSection:
    roughness = table[:, 2] if table.shape[1] > 2 else np.ones(len(table))
    return CrossSection(stations=table[:, 0] * width, heights=table[:, 1], roughness=roughness)
