"""The runs and the targets, as Markdown."""

import operator
from collections.abc import Iterable, Iterator
from itertools import pairwise
from math import isnan
from statistics import median

from cases import named
from groups import BLOCK, LAYERED, MILLION, OGS_NODES, Run, plan
from records import Records, run_of

_HOLDS = {"≤": operator.le, "<": operator.lt, "≥": operator.ge}
#: What is measured, its value, and the relation and the bound that it should meet, if any.
type Target = tuple[str, float, str | None, float | None]


def _markdown(header: list[str], rows: Iterable[list[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _number(value: float, style: str = ".3g") -> str:
    return "–" if isnan(value) else format(value, style)


def _kind_and_nodes(run: Run) -> tuple[str, int]:
    if run.case == "tank":
        return "tank", 0
    case = named(run.case)
    return case.kind, case.node_count


def runs_table(records: Records) -> str:
    def row(run: Run) -> list[object]:
        kind, nodes = _kind_and_nodes(run)
        seconds = [record["seconds"] for record in records.of(run)]
        peaks = zip(*(sorted(record["peaks"]) for record in records.of(run)), strict=True)
        return [
            *(kind, f"{nodes:,}" if nodes else "–", run.contestant, run.ranks, len(seconds)),
            f"{median(seconds):.2f}",
            f"{min(seconds):.2f} to {max(seconds):.2f}" if len(seconds) > 1 else "–",
            ", ".join(f"{median(rank) / 1e6:.0f}" for rank in peaks),
            f"{records.median(run, 'memory') / 1e6:.0f}",
            *(_number(records.median(run, key), ".0f") for key in ("factorisations", "solves")),
            *(_number(records.median(run, key), ".1e") for key in ("error_99", "error_max")),
        ]

    header = ["case", "nodes", "contestant", "ranks", "runs", "median s", "range s"]
    header += ["MB a rank", "MB in all", "factorisations", "solves", "error, 99 %", "error, most"]
    runs = sorted(
        set(map(run_of, records.all)), key=lambda r: (_kind_and_nodes(r), r.contestant, r.ranks)
    )
    return _markdown(header, map(row, runs))


def _targets(records: Records, quick: bool) -> Iterator[Target]:
    def value(run: Run, key: str = "seconds") -> float:
        return records.median(run.sized(quick), key)

    def ratio(above: Run, below: Run, key: str = "seconds") -> float:
        return value(above, key) / (value(below, key) or float("nan"))

    sizes = {nodes: f"2D, {nodes / MILLION:g} M" for nodes in (100_000, 250_000, 500_000, MILLION)}
    for nodes, size in sizes.items():
        found = ratio(plan("default", nodes), plan("steady", nodes))
        bound = ("≤", 1.5) if nodes >= 500_000 else (None, None)
        yield f"default ÷ plain steady, {size}", found, *bound
    million, tenth = plan("default", MILLION), plan("default", 100_000)
    found = ratio(plan("moments", MILLION), plan("steady", MILLION))
    yield "moments, k = 5 ÷ plain steady, 2D, 1 M", found, "≤", 1
    block = Run("default", BLOCK, 2)
    found = ratio(block, Run("steady", BLOCK, 2))
    yield "default ÷ plain steady, 3D block, 1 M, 2 ranks", found, "≤", 2.5
    yield "GB in all, 3D block, 1 M, 2 ranks", value(block, "memory") / 1e9, "≤", 6

    for nodes in OGS_NODES:
        ogs = plan("opengeosys", nodes)
        yield f"OpenGeoSys ÷ default, {sizes[nodes]}", ratio(ogs, plan("default", nodes)), "≥", 30
        yield "its error at 99 % of the nodes, in %", 100 * value(ogs, "error_99"), "≤", 1
    for nodes, size in sizes.items():
        stepped, default = plan("transient", nodes), plan("default", nodes)
        yield f"best transient ÷ default, {size}", ratio(stepped, default), "≥", 2
        yield "its error at 99 % of the nodes, in %", 100 * value(stepped, "error_99"), "≤", 1
        yield "its error ÷ the default's", ratio(stepped, default, "error_99"), "≥", 10

    yield "1 rank ÷ 2 ranks, 2D, 1 M", ratio(million, plan("default", MILLION, 2)), "≥", 1.3
    yield "1 rank ÷ 2 ranks, 3D block, 1 M", ratio(Run("default", BLOCK), block), "≥", 1.3
    yield "time, 2D, 1 M ÷ 0.1 M", ratio(million, tenth), "≤", 15
    yield "memory, 2D, 1 M ÷ 0.1 M", ratio(million, tenth, "memory"), "≤", 11
    yield "GB, 2D, 1 M", value(million, "memory") / 1e9, "≤", 2
    yield "seconds, thin layers, 1 M, 2 ranks", value(Run("default", LAYERED, 2)), "finishes", None
    yield "seconds, 2D, 4 M", value(plan("default", 4 * MILLION)), "finishes", None

    tank, imports = Run("default", "tank"), "tank ÷ importing DOLFINx's PETSc layer and"
    yield f"{imports} matplotlib.pyplot", ratio(tank, Run("import-pyplot", "tank")), "≤", 2
    yield f"{imports} bare matplotlib", ratio(tank, Run("import-matplotlib", "tank")), "≤", 2
    for fewer, more in pairwise(plan("from-xdmf", 500_000, ranks) for ranks in (1, 2, 4)):
        what = f"memory of the largest rank, {more.ranks} ranks ÷ {fewer.ranks}, XDMF mesh, 0.5 M"
        yield what, ratio(more, fewer, "rank_memory"), "<", 1
    both = plan("scenarios", 500_000)
    found = value(both, "second_seconds") / value(both, "first_seconds")
    yield "second scenario ÷ first, 2D, 0.5 M", found, "<", 1
    yield "its factorisations", value(both, "second_factorisations"), "≤", 0


def targets_table(records: Records, quick: bool) -> str:
    def row(what: str, value: float, relation: str | None, bound: float | None) -> list[object]:
        target = f"{relation} {bound:g}" if bound is not None else relation or "–"
        if isnan(value):
            verdict = "not measured"
        elif relation is None or quick:
            verdict = "–"
        else:
            verdict = "met" if bound is None or _HOLDS[relation](value, bound) else "**missed**"
        return [what, _number(value, ".3g" if value < 999 else ".0f"), target, verdict]

    rows = (row(*target) for target in _targets(records, quick))
    return _markdown(["measure", "reached", "target", "verdict"], rows)
