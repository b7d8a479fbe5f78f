"""The benchmark's aquifers. Metres and days.

python benchmarks/cases.py plan 250000 DIR      writes DIR/plan_250000.toml
"""

import argparse
import json
from dataclasses import dataclass
from math import prod
from pathlib import Path

import numpy as np

TOLERANCE = 0.01  # the share of the change that remains at the response time


@dataclass(frozen=True)
class Case:
    """A box with recharge, a lake at xmin and a river at ymin, in which wells start to pump."""

    kind: str
    nodes: int  # as asked for; the mesh has about as many
    extent: tuple[float, ...]
    cells: tuple[int, ...]
    conductivity: str  # the transmissivity in 2D
    storage: str
    recharge: float  # over the area in 2D, through the top in 3D
    river_conductance: float
    pumping: tuple[tuple[tuple[float, ...], float], ...]  # places as shares of the box, and rates
    lake_head: float = 10.0
    river_head: float = 12.0

    @property
    def name(self) -> str:
        return f"{self.kind}_{self.nodes}"

    @property
    def dim(self) -> int:
        return len(self.cells)

    @property
    def node_count(self) -> int:
        return prod(count + 1 for count in self.cells)

    @property
    def spacing(self) -> np.ndarray:
        return np.divide(self.extent, self.cells)

    @property
    def wells(self) -> list[tuple[np.ndarray, float]]:
        """Each lies on a node, where every program loads it in the same way."""
        return [
            (np.rint(np.multiply(shares, self.cells)) * self.spacing, rate)
            for shares, rate in self.pumping
        ]

    def node_numbers(self, points: np.ndarray) -> np.ndarray:
        """The place of each point in the grid, which no program's own numbering affects."""
        steps = np.rint(points[:, : self.dim] / self.spacing).astype(np.int64)
        return np.ravel_multi_index(tuple(steps.T), [count + 1 for count in self.cells])


def plan(nodes: int) -> Case:
    """A valley in plan view, so long that many modes decay alike. T spans a factor of 100."""
    across = round((nodes / 4) ** 0.5)
    return Case(
        "plan",
        nodes,
        extent=(24_000.0, 6_000.0),
        cells=(4 * across, across),
        conductivity="200*exp(1.6*sin(x/900)*cos(y/1100) + 0.7*sin((x + 2*y)/650))",
        storage="0.06*exp(0.8*cos(x/1700)*sin(y/1300))",
        recharge=2e-4,
        river_conductance=2.0,
        pumping=(
            ((0.08, 0.55), -1500.0),
            ((0.35, 0.05), -2500.0),
            ((0.60, 0.70), -300.0),
            ((0.85, 0.10), -1200.0),
        ),
    )


def block(nodes: int) -> Case:
    """A block of rock. K spans a factor of 100."""
    along = round((nodes / 3) ** (1 / 3))
    return Case(
        "block",
        nodes,
        extent=(3000.0, 1000.0, 1000.0),
        cells=(3 * along, along, along),
        conductivity="exp(1.6*sin(x/90)*cos(y/110)*cos(z/130) + 0.7*sin((x + 2*y - z)/120))",
        storage="1e-4*exp(0.8*cos(x/170)*sin((y + z)/230))",
        recharge=5e-4,
        river_conductance=0.1,
        pumping=(
            ((0.1, 0.6, 0.8), -300.0),
            ((0.5, 0.1, 0.7), -500.0),
            ((0.9, 0.2, 0.3), -200.0),
        ),
    )


def layered(nodes: int) -> Case:
    """Three aquifers parted by two aquitards 1e4 times tighter, in layers of cells 1 m high.

    The cells are 250 m wide at a million nodes, and 800 m at a tenth of that.
    """
    layers = 24
    along = round((nodes / (layers + 1) / 4) ** 0.5)
    aquitard = "(6 < z < 9 or 15 < z < 18)"
    return Case(
        "layered",
        nodes,
        extent=(100_000.0, 25_000.0, float(layers)),
        cells=(4 * along, along, layers),
        conductivity=f"where({aquitard}, 1e-4, 1)*20*exp(1.2*sin(x/4500)*cos(y/5500))",
        storage=f"where(z > 18, 1e-2, where({aquitard}, 1e-3, 1e-4))",
        recharge=1e-5,
        river_conductance=0.5,
        pumping=(
            ((0.08, 0.6, 0.125), -800.0),
            ((0.5, 0.1, 0.875), -1500.0),
            ((0.85, 0.2, 0.5), -1000.0),
        ),
    )


KINDS = {"plan": plan, "block": block, "layered": layered}


def named(name: str) -> Case:
    """The case of a name such as plan_250000."""
    kind, nodes = name.split("_")
    return KINDS[kind](int(nodes))


def evaluate(expression: str, points: np.ndarray) -> np.ndarray:
    """A coefficient of `plan` or `block` at points of shape (3, n), without rtfem."""
    names = {"exp": np.exp, "sin": np.sin, "cos": np.cos, **dict(zip("xyz", points, strict=True))}
    return eval(expression, names)


def case_text(case: Case, mesh_file: str | None = None, **response: object) -> str:
    """The case file for rtfem."""
    box = f"box = {[[0.0] * case.dim, list(case.extent)]}\ncells = {list(case.cells)}"
    conducts = "transmissivity" if case.dim == 2 else "conductivity"
    top = "" if case.dim == 2 else "\n[boundary.zmax]\n"
    wells = (
        f"[well.w{number}]\nat = {at.tolist()}\nrate = {{ before = 0, after = {rate} }}"
        for number, (at, rate) in enumerate(case.wells, 1)
    )
    settings = {"tolerance": TOLERANCE, **response}
    tables = [
        f'[mesh]\nfile = "{mesh_file}"' if mesh_file else f"[mesh]\n{box}",
        f'[aquifer]\n{conducts} = {{ expression = "{case.conductivity}" }}\n'
        f'storage = {{ expression = "{case.storage}" }}\n{top}recharge = {case.recharge}',
        f"[boundary.xmin]\nhead = {case.lake_head}",
        f"[boundary.ymin]\nhead = {case.river_head}\nconductance = {case.river_conductance}",
        *wells,
        "[response]\n" + "\n".join(f"{key} = {json.dumps(v)}" for key, v in settings.items()),
    ]
    return "\n\n".join(tables) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description="Write one benchmark case for rtfem.")
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("nodes", type=int)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    case = KINDS[arguments.kind](arguments.nodes)
    arguments.folder.mkdir(parents=True, exist_ok=True)
    path = arguments.folder / f"{case.name}.toml"
    path.write_text(case_text(case))
    print(path)


if __name__ == "__main__":
    main()
