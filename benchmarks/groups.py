"""Which contestant runs which case."""

from dataclasses import dataclass, replace

from cases import named

QUICK_DIVISOR = 100


@dataclass(frozen=True)
class Run:
    contestant: str
    case: str  # a name that `cases.named` knows, or "tank"
    ranks: int = 1

    def sized(self, quick: bool) -> "Run":
        if not quick or self.case == "tank":
            return self
        case = named(self.case)
        return replace(self, case=f"{case.kind}_{case.nodes // QUICK_DIVISOR}")


def plan(contestant: str, nodes: int, ranks: int = 1) -> Run:
    return Run(contestant, f"plan_{nodes}", ranks)


def _rivals(nodes: int) -> list[Run]:
    return [plan(contestant, nodes) for contestant in ("default", "steady", "transient")]


MILLION = 1_000_000
OGS_NODES = (500_000, MILLION)
BLOCK, LAYERED = f"block_{MILLION}", f"layered_{MILLION}"

#: Each group's runs, with how often they are repeated. Groups share the results of equal runs.
GROUPS: dict[str, dict[Run, int]] = {
    "tank": {Run(name, "tank"): 7 for name in ("default", "import-pyplot", "import-matplotlib")},
    "small": dict.fromkeys([*_rivals(100_000), *_rivals(250_000)], 3),
    "medium": dict.fromkeys(_rivals(500_000), 3),
    "million": dict.fromkeys(
        [*_rivals(MILLION), plan("moments", MILLION), plan("default", MILLION, 2)], 3
    ),
    "ogs": {
        plan(contestant, nodes): repeats
        for nodes in OGS_NODES
        for contestant, repeats in (("default", 3), ("opengeosys", 1))
    },
    "block": {Run("default", BLOCK, 2): 2, Run("steady", BLOCK, 2): 2, Run("default", BLOCK): 1},
    "layered": {Run("default", LAYERED, 2): 1},
    "solvers": {
        Run(solver, f"{kind}_250000", 2): 1
        for kind in ("plan", "block", "layered")
        for solver in ("default", "direct", "iterative")
    },
    "huge": {plan("default", 4 * MILLION): 1},
    "memory": {plan("from-xdmf", 500_000, ranks): 1 for ranks in (1, 2, 4)},
    "scenario": {plan("scenarios", 500_000): 1},
}
