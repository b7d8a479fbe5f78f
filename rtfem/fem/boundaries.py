"""Each boundary condition as heads that are held, or as terms of the matrix and the loads."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.errors import InputError, place
from rtfem.base.parallel import collective, largest
from rtfem.base.petsc import PETSc
from rtfem.fem.properties import Properties, as_tensor
from rtfem.fem.ramps import Ramps
from rtfem.fem.regions import Patch, patches
from rtfem.fem.space import Space
from rtfem.fem.values import require, sample, sample_stress
from rtfem.mesh.mesh import Region
from rtfem.mesh.select import on_edge
from rtfem.model.boundaries import Boundary, Drain, FixedHead, Inflow, LeakyHead, Recharge, Robin
from rtfem.model.changes import Value
from rtfem.solvers.system import ByTiming


@dataclass(frozen=True, eq=False)
class Fixed:
    """Nodes whose heads are given. Heads before the change count from the datum."""

    nodes: Mask
    heads: ByTiming


@dataclass(frozen=True, eq=False)
class Exchange:
    """A flow into the aquifer of sum(loads) − weights · h. The matrix holds its part already."""

    loads: ByTiming
    weights: Floats | None = None


@dataclass(frozen=True, eq=False)
class BoundaryAssembler:
    """Collective. `matrix` and `mass` need a final assembly afterwards."""

    space: Space
    properties: Properties
    matrix: PETSc.Mat
    mass: PETSc.Mat
    datum: float
    warn: Callable[[str], None]

    def add(self, name: str, condition: Boundary) -> Fixed | Exchange | Ramps:
        key, comm = f"boundary.{name}", self.space.comm
        region = self.space.mesh.boundary(name)
        if not comm.allreduce(len(region.cells)):
            raise InputError(f"{key}: the mesh's region '{name}' is empty. Name another.")
        parts = patches(self.space, region, self.warn)
        match condition:
            case FixedHead(head):
                with collective(comm):
                    heads = [sample_stress(head, part.nodes, f"{key}.head") for part in parts]
                return self._hold(parts, heads)
            case Inflow(inflow):
                with collective(comm):
                    rates = [sample_stress(inflow, part.points, f"{key}.inflow") for part in parts]
                return self._supply(parts, rates)
            case Recharge():
                return self._recharge(region, parts, condition, key)
            case LeakyHead(bed=None):
                return self._leaky(parts, condition, key)
            case LeakyHead() | Drain():
                return self._switching(parts, condition, key)
        return self._general(region, parts, condition, key)

    def _added_up(self, parts: list[Patch], values: list[Floats]) -> Floats:
        dofs = np.concatenate([part.dofs.ravel() for part in parts])
        return self.space.added_up(dofs, np.concatenate([value.ravel() for value in values]))

    def _by_timing(self, parts: list[Patch], values: list[ByTiming]) -> ByTiming:
        return {
            timing: self._added_up(parts, [value[timing] for value in values])
            for timing in values[0]
        }

    def _hold(self, parts: list[Patch], heads: list[ByTiming]) -> Fixed:
        counts = self._added_up(parts, [np.ones(part.dofs.shape) for part in parts])
        sums = self._by_timing(parts, [{**head, None: head[None] - self.datum} for head in heads])
        return Fixed(counts > 0, {t: total / np.maximum(counts, 1) for t, total in sums.items()})

    def _supply(self, parts: list[Patch], rates: list[ByTiming]) -> Exchange:
        loads = [
            {timing: part.load(values) for timing, values in rate.items()}
            for part, rate in zip(parts, rates, strict=True)
        ]
        return Exchange(self._by_timing(parts, loads))

    def _recharge(self, region: Region, parts: list[Patch], rain: Recharge, key: str) -> Exchange:
        mesh, comm = self.space.mesh, self.space.comm
        stores = rain.specific_yield is not None
        if stores and (region.dim != mesh.dim - 1 or self._under_water_table(region)):
            raise InputError(
                f"{key}.specific_yield needs the top of a 3D mesh or of a vertical section. "
                "In plan, the aquifer's storage is its specific yield."
            )
        if region.dim != mesh.dim - 1 or (mesh.dim == 1 and not stores):
            raise InputError(
                f"{key}.recharge needs the top of a 3D mesh or of a vertical section. "
                "Give an inflow here, or a recharge for the aquifer or a zone."
            )
        outer, tilts = on_edge(mesh, region), []
        for number, part in enumerate(parts):
            assert part.normals is not None
            rise = part.normals[..., -1]
            tilts.append(np.where(outer[region.parts == number, None], rise, np.abs(rise)))
        every = np.concatenate([tilt.ravel() for tilt in tilts])
        if largest(comm, every) < 1e-9:
            if stores:
                raise InputError(f"{key}.specific_yield: the region is vertical. Name the top.")
            raise InputError(f"{key}.recharge: the region is vertical. Give an inflow instead.")
        # No rain falls on the underside of a region that has a top too, such as the outline.
        upward = 1 if largest(comm, every.clip(min=0)) > 1e-9 else -1
        in_plan = [(upward * tilt).clip(min=0) for tilt in tilts]
        rates = []
        with collective(comm):
            for part, share in zip(parts, in_plan, strict=True):
                rate = sample_stress(rain.recharge, part.points, f"{key}.recharge")
                rates.append({timing: share * values for timing, values in rate.items()})
        if stores:
            self._store(parts, in_plan, rain.specific_yield, f"{key}.specific_yield")
        return self._supply(parts, rates)

    def _under_water_table(self, region: Region) -> bool:
        return any(self.space.comm.allgather(self.properties.water_table()[region.cells].any()))

    def _store(self, parts: list[Patch], in_plan: list[Floats], given: Value, key: str) -> None:
        """A water table that hardly moves:  n·K∇h = −Sy n_z ∂h/∂t."""
        yields = []
        with collective(self.space.comm):
            for part, share in zip(parts, in_plan, strict=True):
                values = sample(given, part.points, key)
                require(
                    (values >= 0) & (values <= 1), values, part.points, f"{key} must be from 0 to 1"
                )
                yields.append(share * values)
        if self.mass.getType() == "diagonal":
            stored = self._added_up(parts, [p.load(y) for p, y in zip(parts, yields, strict=True)])
            diagonal = self.mass.getDiagonal()
            diagonal.array[:] += stored
            self.mass.setDiagonal(diagonal)
        else:
            for part, values in zip(parts, yields, strict=True):
                part.add_to(self.mass, part.mass(values))

    def _switching(self, parts: list[Patch], condition: LeakyHead | Drain, key: str) -> Ramps:
        """A drain is a river with no water above its bed."""
        pieces, stranded = [], []
        with collective(self.space.comm):
            for part in parts:
                values = sample(condition.conductance, part.points, f"{key}.conductance")
                require(values >= 0, values, part.points, f"{key}.conductance must be 0 or more")
                bed: Floats | float
                if isinstance(condition, Drain):
                    level, bed = sample_stress(condition.level, part.sites, f"{key}.drain"), np.nan
                else:
                    level = sample_stress(condition.head, part.sites, f"{key}.head")
                    bed = sample(condition.bed, part.sites, f"{key}.bed")
                    gaps = bed - np.minimum(level[None], sum(level.values()))
                    below = part.sites.points()[gaps > 1e-9 * np.abs(bed)][:, self.space.mesh.axes]
                    stranded += sorted(below.round(2).tolist())[:1]
                pieces.append(Ramps.on(part, {None: part.site_weights(values)}, level, low=bed))
        if stranded := self.space.comm.allreduce(stranded):
            self.warn(
                f"{key}.head is below its bed, as at {place(min(stranded))}. The river counts as "
                "empty there: it drains the aquifer at the level of its bed, and loses nothing."
            )
        return Ramps.joined(pieces)

    def _leaky(self, parts: list[Patch], condition: LeakyHead, key: str) -> Exchange:
        blocks, loads = [], []
        with collective(self.space.comm):
            for part in parts:
                values = sample(condition.conductance, part.points, f"{key}.conductance")
                require(values >= 0, values, part.points, f"{key}.conductance must be 0 or more")
                heads = sample_stress(condition.head, part.nodes, f"{key}.head")
                blocks.append(part.mass(values))
                loads.append(_products(blocks[-1], {**heads, None: heads[None] - self.datum}))
        return self._exchange(parts, blocks, loads)

    def _exchange(
        self, parts: list[Patch], blocks: list[Floats], loads: list[ByTiming]
    ) -> Exchange:
        for part, block in zip(parts, blocks, strict=True):
            part.add_to(self.matrix, block)
        weights = self._added_up(parts, [block.sum(axis=1) for block in blocks])
        return Exchange(self._by_timing(parts, loads), weights)

    def _general(
        self, region: Region, parts: list[Patch], condition: Robin, key: str
    ) -> Fixed | Exchange:
        key, comm = f"{key}.robin", self.space.comm
        with collective(comm):
            a = [sample(condition.a, part.points, f"{key}.a") for part in parts]
            b = [sample(condition.b, part.points, f"{key}.b") for part in parts]
            c = [sample_stress(condition.c, part.nodes, f"{key}.c") for part in parts]
        if not any(comm.allgather(any(values.any() for values in b))):
            heads = []
            with collective(comm):
                for part, sides in zip(parts, c, strict=True):
                    nodal = sample(condition.a, part.nodes, f"{key}.a")
                    require(nodal != 0, nodal, part.nodes, f"{key}.a cannot be 0 where b is 0")
                    heads.append({timing: side / nodal for timing, side in sides.items()})
            return self._hold(parts, heads)

        mesh = self.space.mesh
        if region.dim != mesh.dim - 1 or not all(comm.allgather(on_edge(mesh, region).all())):
            raise InputError(
                f"{key}: ∂h/∂n needs a side of the mesh. Give a head and a conductance here."
            )
        if self._under_water_table(region):
            raise InputError(
                f"{key}: under a water table ∂h/∂n states no flow, as T is unknown. Give an "
                "inflow, or a head and a conductance."
            )
        blocks, loads = [], []
        for part, a_here, b_here, c_here in zip(parts, a, b, c, strict=True):
            across = self._conduction_across(part)
            with collective(comm):
                rule = f"{key}.b must be 0 on all of the region or on none of it"
                require(b_here != 0, b_here, part.points, rule)
                ratio = a_here / b_here
                rule = f"{key}: with n pointing outward, a/b must be 0 or more"
                require(ratio >= 0, ratio, part.points, rule)
                nodal = sample(condition.a, part.nodes, f"{key}.a")
                inner = sample_stress(condition.c, part.points, f"{key}.c")
            blocks.append(part.mass(across * ratio))
            # Counting c from a · datum keeps a level start exactly level.
            sides = {**c_here, None: c_here[None] - nodal * self.datum}
            inner[None] = inner[None] - a_here * self.datum
            # c is a times a head, so where a varies, c must be taken at the same points.
            varies = np.ptp(np.hstack([nodal, a_here]), axis=1)[:, None] > 0
            loads.append(
                {
                    timing: np.where(varies, part.load(across / b_here * inner[timing]), load)
                    for timing, load in _products(part.mass(across / b_here), sides).items()
                }
            )
        return self._exchange(parts, blocks, loads)

    def _conduction_across(self, part: Patch) -> Floats:
        """n·T n."""
        assert part.normals is not None
        values = self.properties.transmissivity(part.just_inside)
        tensor = as_tensor(values, 2, self.space.mesh.dim)
        return np.einsum("epi,epij,epj->ep", part.normals, tensor, part.normals)


def _products(blocks: Floats, nodal: ByTiming) -> ByTiming:
    return {timing: np.einsum("eij,ej->ei", blocks, values) for timing, values in nodal.items()}
