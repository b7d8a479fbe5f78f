"""The benchmark's aquifers for finite elements. Metres and days."""

from dataclasses import dataclass

import numpy as np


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
    def spacing(self) -> np.ndarray:
        return np.divide(self.extent, self.cells)

    @property
    def wells(self) -> list[tuple[np.ndarray, float]]:
        """Each lies on a node, where every program loads it in the same way."""
        return [
            (np.rint(np.multiply(shares, self.cells)) * self.spacing, rate)
            for shares, rate in self.pumping
        ]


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


def case_text(case: Case) -> str:
    """The case file for rtfem."""
    box = f"box = {[[0.0] * case.dim, list(case.extent)]}\ncells = {list(case.cells)}"
    conducts = "transmissivity" if case.dim == 2 else "conductivity"
    top = "" if case.dim == 2 else "\n[boundary.zmax]\n"
    wells = (
        f"[well.w{number}]\nat = {at.tolist()}\nrate = {{ before = 0, after = {rate} }}"
        for number, (at, rate) in enumerate(case.wells, 1)
    )
    tables = [
        f"[mesh]\n{box}",
        f'[aquifer]\n{conducts} = {{ expression = "{case.conductivity}" }}\n'
        f'storage = {{ expression = "{case.storage}" }}\n{top}recharge = {case.recharge}',
        f"[boundary.xmin]\nhead = {case.lake_head}",
        f"[boundary.ymin]\nhead = {case.river_head}\nconductance = {case.river_conductance}",
        *wells,
    ]
    return "\n\n".join(tables) + "\n"


def valley_text(nodes: int, water_table: bool) -> str:
    """A well that draws the water table below a river's bed; or the same valley, linear."""
    across = round((nodes / 3) ** 0.5)
    conducts = "water_table = true\nbottom = 0" if water_table else "thickness = 29"
    bed = 'bed = { expression = "29 - x/2000" }' * water_table
    return f"""
[mesh]
box = [[0, 0], [6000, 2000]]
cells = [{3 * across}, {across}]

[aquifer]
{conducts}
conductivity = 15
storage = 0.12
recharge = 1e-4

[boundary.ymin]
head = {{ expression = "30 - x/2000" }}
conductance = 0.4
{bed}

[well.new]
at = [3000, 300]
rate = {{ before = 0, after = -2800 }}
"""
