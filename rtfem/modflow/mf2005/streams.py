"""SFR2 as reaches. What a segment gives at its two ends is interpolated to their middles."""

from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.modflow.mf2005.parameters import parameter_count, read_in_use, read_parameters
from rtfem.modflow.mf2005.segments import Segment, read_segment
from rtfem.modflow.mf2005.stresses import Domain, Periods, read_option_lines
from rtfem.modflow.mf2005.text import InputFile
from rtfem.modflow.packages import CrossSection, Diversion, Rating, Rule, Streams

_OPTIONS = ("reachinput", "transroute", "tabfiles", "lossfactor", "strhc1kh", "strhc1kv")
_HARMLESS = ("reachinput", "transroute", "segoutput")
_RULES: dict[float, Rule] = {-1: "threshold", -2: "factor", -3: "excess"}
_SUBSECTIONS = np.array([0, 0, 1, 1, 1, 2, 2])  # the left bank, the channel and the right bank
_FILM = 1e-9  # the least depth of ICALC 0, at which a reach still gains


@dataclass(frozen=True, kw_only=True)
class _Reaches:
    """What holds for all periods."""

    file: InputFile
    manning_constant: float
    cells: Ints
    starts: Ints  # the first reach of each segment, and then the number of reaches
    values: dict[str, Floats]


def stream_periods(domain: Domain) -> Periods:
    """SFR2, period by period. A segment that a period does not give stays as it was."""
    model, file = domain.model, domain.model.names.package("sfr")
    parameter_count(file)
    options = [word for row in read_option_lines(file, _OPTIONS) for word in row]
    unread = [word for word in options if word[0].isalpha() and word not in _HARMLESS]
    if unread:
        why = f"rtfem does not simulate the option {unread[0].upper()} of {file.path.name}."
        model.support.refuse("sfr", why)
        return
    row = file.words("the first line")
    size, total, defined, _, constant = (file.number(row, i, "its first line") for i in range(5))
    option = int(file.number(row, 8, "ISFROPT")) if size < 0 or "reachinput" in options else 0
    if not 0 <= option <= 5 or size == 0:
        raise file.error("has no reaches, or an ISFROPT that is not between 0 and 5")
    routing = row[12 if option >= 2 else 9 :][:1] if size < 0 or "transroute" in options else []
    if routing and routing[0].isdigit() and int(routing[0]):
        model.support.approximate("SFR's flood routing is left out: streams store no water.")
    if option >= 2:
        model.support.approximate(
            "The unsaturated zone under the streams of SFR is left out: what a reach loses "
            "reaches the water table at once, however low the zone's conductivity."
        )
    reaches = _read_reaches(domain, file, abs(int(size)), int(total), option, constant)
    segments: dict[int, Segment] = {}

    def read(size: int, first_period: bool = True) -> list[Segment]:
        return [read_segment(file, option, int(total), segments, first_period) for _ in range(size)]

    parameters = read_parameters(model, file, int(defined), read)
    for period in count(1):
        flags = file.values(4 if parameters else 3, f"SFR in period {period}").astype(int)
        # Without parameters, MODFLOW reads every segment in the first period.
        given = read(int(total) if period == 1 and not parameters else flags[0], period == 1)
        for value, scaled in read_in_use(file, parameters, sum(flags[3:])):
            given += [segment.scaled(value) for segment in scaled]
        segments |= {segment.number: segment for segment in given}
        if abs(flags[1]) == 2 and any(segment.source > 0 for segment in given):
            model.support.approximate(
                "With IRDFLG 2, MODFLOW hangs the beds of SFR's diversions from the land surface. "
                "rtfem keeps them where the file puts them."
            )
        if len(segments) < total:
            raise file.error(f"gives {len(segments)} of its {total:g} segments")
        yield partial(_streams, domain, reaches, [segments[n] for n in sorted(segments)])


def _read_reaches(
    domain: Domain, file: InputFile, size: int, segments: int, option: int, constant: float
) -> _Reaches:
    names = ["length"] + ["bed_top", "slope", "bed_thickness", "bed_k"] * (1 <= option <= 3)
    width = 5 + len(names) + {2: 3, 3: 4}.get(option, 0)
    table = np.array([file.values(width, "the reaches of SFR") for _ in range(size)])
    starts = np.append(np.searchsorted(table[:, 3], np.arange(segments) + 1), size)
    segment = np.repeat(np.arange(segments), np.maximum(np.diff(starts), 0))
    if (
        len(segment) != size
        or not np.diff(starts).all()
        or (table[:, 3] != segment + 1).any()
        or (table[:, 4] != np.arange(size) - starts[segment] + 1).any()
    ):
        raise file.fault(f"does not list the reaches of its {segments} segments in their order")
    return _Reaches(
        file=file,
        manning_constant=constant if constant > 0 else np.nan,
        cells=domain.highest_active(domain.model.nodes(file, table[:, :3], "the reaches")),
        starts=starts,
        values=dict(zip(names, table[:, 5:].T, strict=False)),
    )


def _streams(domain: Domain, reaches: _Reaches, segments: list[Segment]) -> Streams:
    starts, length = reaches.starts, reaches.values["length"]
    segment = np.repeat(np.arange(len(segments)), np.diff(starts))
    run = np.cumsum(length) - length
    whole = np.bincount(segment, length)[segment]
    _require(reaches, length > 0, "no length")
    along = (run + length / 2 - run[starts[segment]]) / whole

    def value(name: str, default: float = 0.0) -> Floats:
        return np.array([s.values.get(name, default) for s in segments])[segment]

    def ends(name: str) -> Floats:
        return np.array([s.ends.get(name, (1, 1)) for s in segments], float)[segment].T

    def profile(name: str) -> Floats:
        upper, lower = ends(name)
        return reaches.values.get(name, upper + along * (lower - upper))

    method = np.array([s.method for s in segments])[segment]
    manning, bed_top, width = (method == 1) | (method == 2), profile("bed_top"), profile("width")
    slope = reaches.values.get("slope", np.subtract(*ends("bed_top")) / whole)
    slope, roughness = np.where(manning, slope, 1), value("roughch", 1)
    thickness = profile("bed_thickness")
    _require(reaches, slope > 0, "no slope")
    _require(reaches, (roughness > 0) & (value("roughbk", 1) > 0), "no roughness")
    _require(reaches, width > 0, "no width")
    _require(reaches, profile("bed_k") >= 0, "a negative conductivity")
    _require(reaches, ~manning | (reaches.manning_constant > 0), "Manning's formula, but no CONST")
    constant = reaches.manning_constant if manning.any() else 1.0

    sections, ratings = dict[int, CrossSection](), dict[int, Rating]()
    for s in segments:
        own = range(starts[s.number - 1], starts[s.number])
        if s.method == 2:
            sections |= dict.fromkeys(own, _cross_section(reaches.file, s))
        elif s.method > 2:
            ratings |= dict.fromkeys(own, _rating(reaches.file, s, constant))
    # Rain falls on the width of the water, from which `Streams` takes only evaporation.
    rainfall, varies = value("pptsw"), method >= 2
    first = np.arange(len(length)) == starts[segment]
    diverted = np.array([s.source > 0 for s in segments])[segment]
    upstream, downstream, diversions = _routes(domain, segments, starts)
    return Streams(
        cells=reaches.cells,
        length=length,
        width=width,
        slope=slope,
        bed_top=bed_top,
        bed_thickness=np.where(thickness > 1e-15, thickness, 1),  # MODFLOW's own stand-in
        bed_k=profile("bed_k"),
        roughness=roughness,
        manning_constant=constant,
        inflow=value("flow") * (first & ~diverted),
        runoff=value("runoff") * length / whole,
        rainfall=rainfall * ~varies,
        evaporation=value("etsw") - rainfall * varies,
        active=np.ones(len(length), bool),
        fixed_stage=np.where(method == 0, bed_top + np.maximum(profile("depth"), _FILM), np.nan),
        upstream=upstream,
        downstream=downstream,
        share=np.ones(len(upstream)),
        diversions=diversions,
        cross_sections=sections,
        ratings=ratings,
    )


def _routes(
    domain: Domain, segments: list[Segment], starts: Ints
) -> tuple[Ints, Ints, tuple[Diversion, ...]]:
    """The links from reach to reach, and the diversions."""
    within = np.setdiff1d(np.arange(starts[-1]), starts[1:] - 1)
    links, diversions = [], []
    for s in segments:
        if s.outlet > 0 and segments[s.outlet - 1].source == 0:
            links.append((starts[s.number] - 1, starts[s.outlet - 1]))
        elif s.outlet > 0:
            domain.model.support.note(
                "As in MODFLOW, water that flows to a diversion's segment leaves the model."
            )
        if s.source > 0:
            rule, value = _RULES.get(s.values["iprior"], "upto"), s.values["flow"]
            value = value if rule != "factor" or 0 <= value <= 1 else 0.0
            reach, to = int(starts[s.source] - 1), int(starts[s.number - 1])
            diversions.append(Diversion(reach=reach, to=to, rule=rule, value=value))
    upstream, downstream = np.array(links, int).reshape(-1, 2).T
    return np.append(within, upstream), np.append(within + 1, downstream), tuple(diversions)


def _cross_section(file: InputFile, segment: Segment) -> CrossSection:
    assert segment.table is not None
    stations, heights = segment.table
    if (np.diff(stations) < 0).any() or stations[-1] <= stations[0] or heights.min() < 0:
        raise file.fault(
            f"has a cross-section that turns back or dips below 0 in segment {segment.number}"
        )
    banks = segment.values["roughbk"] / segment.values["roughch"]
    return CrossSection(
        stations=stations,
        heights=heights,
        roughness=np.array([banks, banks, 1, 1, 1, banks, banks, banks]),
        subsections=_SUBSECTIONS,
    )


def _rating(file: InputFile, segment: Segment, constant: float) -> Rating:
    """ICALC 4's table, or ICALC 3's powers as a table of two rows."""
    if segment.table is None:
        flows, v = np.array([1e-15, 1.0]), segment.values
        table = np.array(
            [flows, v["cdpth"] * flows ** v["fdpth"], v["awdth"] * flows ** v["bwdth"]]
        )
    else:
        table = segment.table.copy()
        table[:, 0] = np.where(table[:, 0] > 0, table[:, 0], [0.1, 0.01, 1])  # as MODFLOW does
    if table.min() <= 0 or np.diff(table[:2]).min() <= 0:
        raise file.fault(f"has depths that do not rise with the flow in segment {segment.number}")
    return Rating(depths=table[1], conveyances=table[0] / constant, widths=table[2])


def _require(reaches: _Reaches, holds: np.ndarray, problem: str) -> None:
    if not holds.all():
        at = int(holds.argmin())
        segment = np.searchsorted(reaches.starts, at, side="right")
        reach = at - reaches.starts[segment - 1] + 1
        raise reaches.file.fault(f"gives reach {reach} of segment {segment} {problem}")
