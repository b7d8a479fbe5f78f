"""What every finite-element model has, linear or not: its linear terms, and what to report."""

from collections.abc import Callable, Iterator
from numbers import Real

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.base.parallel import bounds, summed
from rtfem.base.petsc import PETSc
from rtfem.fem.boundaries import BoundaryAssembler, Exchange, Fixed
from rtfem.fem.cells import CellIntegrals
from rtfem.fem.description import description
from rtfem.fem.points import interpolation, observation_points, well_rates, well_weights
from rtfem.fem.properties import Properties
from rtfem.fem.ramps import Ramps
from rtfem.fem.space import Space
from rtfem.fem.value_warnings import value_warnings
from rtfem.mesh.outline import side_warnings
from rtfem.mesh.places import Sampled
from rtfem.model.changes import Change
from rtfem.model.model import Model, observations
from rtfem.model.values import values_of
from rtfem.solvers.description import Description
from rtfem.solvers.system import product

LEAKAGE = "leakage"


class Assembly:
    """Collective. `matrix` and `mass` are whole once `terms` has been gone through.

    They leave out what the cells under a water table conduct and store.
    """

    def __init__(self, model: Model, warn: Callable[[str], None]) -> None:
        self.model, self.warn = model, warn
        self.space = space = Space(model.mesh, model.degree)
        self.cells = cells = CellIntegrals(space)
        self.properties = properties = Properties(model, cells.reference, warn)
        for name in model.boundaries:
            model.mesh.boundary(name)
        for text in _input_warnings(model):
            warn(text)
        self._points = observation_points(model.mesh, observations(model))
        keys = [f"observe.{name}" for name in model.observe]
        self.observed = interpolation(space, self._points, keys)
        transmissivity, storage = properties.transmissivity(), properties.storage()
        self.wells, self.well_points = well_weights(space, model.wells, transmissivity)
        self.well_rates = well_rates(model.wells)
        self.datum, self.initial_head = _start(model, space, properties)

        parts = cells.node_volumes, cells.load(np.log(_horizontal(transmissivity)))
        self._volume, logarithm = summed(space.comm, [part.sum() for part in parts])
        #: The geometric mean of T, or of K under a water table.
        self.mean_conduction = float(np.exp(logarithm / self._volume))
        if (moving := properties.water_table()).any():
            transmissivity[moving], storage[moving] = 0, 0
        self.matrix, self.mass = cells.conduction(transmissivity), cells.mass(storage)
        recharge = properties.stress("recharge") if properties.states("recharge") else {}
        self.recharge = {timing: cells.load(values) for timing, values in recharge.items()}

    def terms(self) -> Iterator[tuple[str, Fixed | Exchange | Ramps]]:
        """Leakage and the boundaries, one at a time, since each is as long as the mesh."""
        model, matrix = self.model, self.matrix
        if leakage := _leakage(model, self.properties, self.cells, matrix, self.datum):
            yield LEAKAGE, leakage
        assembler = BoundaryAssembler(
            self.space, self.properties, matrix, self.mass, self.datum, self.warn
        )
        for name, condition in model.boundaries.items():
            yield name, assembler.add(name, condition)
        matrix.assemble()
        self.mass.assemble()

    def capacity(self) -> Floats:
        """The sum of each row of `mass`."""
        return product(self.mass, np.ones(self.space.size))

    def describe(self, capacity: Floats, thickness: float = 1.0) -> Description:
        """`thickness` is that which is typical under a water table."""
        # The D of the L²/D rule: the geometric mean of T over the mean of S, by volume.
        comm, transmissivity = self.space.comm, self.mean_conduction
        if thickness != 1:
            moving = (
                np.ones(self.properties.everywhere.shape) * self.properties.water_table()[:, None]
            )
            transmissivity *= thickness ** (
                summed(comm, self.cells.load(moving).sum()) / self._volume
            )
        diffusivity = float(transmissivity * self._volume / summed(comm, capacity.sum()))
        described = description(self.model, self.space, self._points, self.well_points, diffusivity)
        for text in value_warnings(self.model, described.readings):
            self.warn(text)
        return described


def _input_warnings(model: Model) -> Iterator[str]:
    yield from (*model.mesh.warnings, *model.warnings)
    for name in model.boundaries:
        yield from side_warnings(model.mesh, name)
    for value in values_of(model):
        if isinstance(value, Sampled):
            yield from value.mesh_warnings(model.mesh)


def _start(model: Model, space: Space, properties: Properties) -> tuple[float, Floats | None]:
    """The datum, and the initial head above it if one is given."""
    if properties.states("initial_head"):
        heads = properties.initial_head(space.element.points)
        datum = float(bounds(space.comm, heads.reshape(-1, 1))[0][0])
        sums = space.added_up(space.cell_dofs, heads - datum)
        return datum, sums / space.added_up(space.cell_dofs, 1.0)
    stresses = [getattr(condition, "head", None) for condition in model.boundaries.values()]
    for stress in [*stresses, model.aquifer.leakage_head]:
        before = stress.before if isinstance(stress, Change) else stress
        if isinstance(before, Real) and np.isfinite(float(before)):
            return float(before), None
    return 0.0, None


def _leakage(
    model: Model, properties: Properties, cells: CellIntegrals, matrix: PETSc.Mat, datum: float
) -> Exchange | None:
    if not properties.states("leakance"):
        if properties.states("leakage_head"):
            raise InputError("leakage_head has no effect without a leakance. Give both.")
        return None
    if LEAKAGE in model.boundaries:
        raise InputError(f"boundary.{LEAKAGE}: that name is the areal leakage's. Rename it.")
    leakance, heads = properties.leakance(), properties.stress("leakage_head")
    cells.add_mass(matrix, leakance)
    heads[None] = heads[None] - datum
    loads = {timing: cells.load(leakance * head) for timing, head in heads.items()}
    return Exchange(loads, cells.load(leakance))


def _horizontal(transmissivity: Floats) -> Floats:
    """The geometric mean along the first two axes."""
    if transmissivity.ndim == 4:
        transmissivity = np.diagonal(transmissivity, axis1=2, axis2=3)
    if transmissivity.ndim == 3:
        transmissivity = transmissivity[..., :2].prod(axis=2) ** 0.5
    return transmissivity
