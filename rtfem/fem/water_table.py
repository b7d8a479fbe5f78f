"""What the cells under a water table conduct and store. `forms.py` has the formulas."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Any

import basix
import basix.ufl
import dolfinx
import dolfinx.fem.petsc
import numpy as np
import ufl

from rtfem.base.arrays import Floats, Ints
from rtfem.base.parallel import largest
from rtfem.base.petsc import PETSc
from rtfem.fem import forms
from rtfem.fem.compile import compile_form
from rtfem.fem.material import Material
from rtfem.fem.properties import Properties, as_tensor
from rtfem.fem.ramps import Ramps
from rtfem.fem.regions import Patch, moved_inside
from rtfem.fem.space import Space
from rtfem.mesh.places import Places

# Shares of the typical saturated thickness.
THIN = 1e-3  # ground with less water counts as dry
_FILM = 1e-6
_FAR = 1e30  # stands for infinity in a form


class WaterTable:
    """Collective. Arrays of shape (cells, nodes) hold each cell's own values, which may jump.

    Attributes
    ----------
    floor
        At each owned node, the lowest bottom around it: with the head there, it holds no water.
        It is −∞ beside a cell of fixed thickness, which never runs dry.
    lowest_bottom
        The same of the cells under a water table alone, and ∞ away from them.
    ceiling
        The lowest top around each owned node, or ∞.
    """

    def __init__(self, space: Space, properties: Properties) -> None:
        self.space, self._properties = space, properties
        self.moving = properties.water_table()
        nodes = replace(properties.everywhere, reference=space.element.points, averaged=False)
        bottom, full = self._surfaces(moved_inside(nodes))
        self._bottom, self._top = self._snapped(bottom), self._snapped(bottom + full)
        self.floor = space.least(space.cell_dofs, self._bottom)
        own = np.where(self.moving[:, None], self._bottom, np.inf)
        self.lowest_bottom = space.least(space.cell_dofs, own)
        self.ceiling = space.least(space.cell_dofs, self._top)
        self._floor = space.ghosted(self.floor)[space.cell_dofs]

    def _sampled(
        self, get: Callable[[Material, Places], Floats], at: Places, or_else: float
    ) -> Floats:
        return self._properties.scalar(lambda m, p: get(m, p) if m.water_table else or_else, at)

    def _surfaces(self, at: Places) -> tuple[Floats, Floats]:
        """The bottom, and the thickness up to the top."""
        bottom = self._sampled(Material.bottom, at, -_FAR)
        return bottom, self._sampled(Material.full_thickness, at, np.inf)

    def _snapped(self, values: Floats) -> Floats:
        """Equal at a node wherever the cells differ only by being sampled just inside."""
        space, values = self.space, np.where(values == -_FAR, -np.inf, values)
        lowest = space.ghosted(
            space.least(space.cell_dofs, np.where(values > -np.inf, values, np.inf))
        )
        known = np.where(np.isfinite(values), values, 0.0)
        slack = 1e-6 * largest(space.comm, np.ptp(known, axis=1)) + 1e-12 * np.abs(known)
        lowest = lowest[space.cell_dofs]
        return np.where(np.isfinite(values) & (values <= lowest + slack), lowest, values)

    def storage(self, cells: Patch) -> tuple[Ramps, Ramps]:
        """The water held is minus their flows:  Sy (min(h, top) − bottom) and S max(h − top, 0)."""
        at = self._properties.everywhere
        if cells.lumped:
            bottom, top = self._bottom, self._top
            # Only above a step of the bottom does a cell empty before its node does.
            low = np.where(bottom > self._floor, bottom, -np.inf)
        else:
            at = replace(cells.points, averaged=True)
            bottom, full = self._surfaces(cells.points)
            top, low = bottom + full, np.full(bottom.shape, -np.inf)
        unconfined = cells.site_weights(self._sampled(Material.storage, at, 0.0))
        confined = cells.site_weights(self._sampled(Material.confined_storage, at, 0.0))
        return (
            Ramps.on(cells, {None: unconfined}, {None: bottom}, low, top),
            Ramps.on(cells, {None: confined * np.isfinite(top)}, {None: top}, top),
        )

    def lacks_confined_storage(self) -> Floats:
        """The lowest top around each owned node above which the specific yield has to do."""
        at = self._properties.everywhere
        stated = self._properties.scalar(lambda m, _: m.states("confined_storage"), at)[:, :1]
        return self.space.least(self.space.cell_dofs, np.where(stated > 0, np.inf, self._top))

    def conduction(self, thickness: float) -> "Conduction":
        """`thickness` is the typical one."""
        space, dim = self.space, self.space.mesh.dim
        conductivity = as_tensor(self._properties.transmissivity(), 2, dim)
        conductivity = conductivity * self.moving[:, None, None, None]
        if space.degree == 2:
            at = self._properties.everywhere
            bottom, full = self._surfaces(replace(at, averaged=False))
            least = np.full(at.shape, THIN * thickness)
            values = [conductivity, bottom, np.minimum(full, _FAR), least]
            rule = basix.make_quadrature(space.mesh.cell_type, 2 * space.degree)
            return Conduction(space, forms.saturated_conduction, rule, values)
        corners = _simplices(space)
        coupling = _couplings(space, corners, conductivity[:, 0])
        moving = self.moving[:, None]
        bottom, floor = (np.where(moving, z, 0.0) for z in (self._bottom, self._floor))
        at_corners = (bottom, np.minimum(self._top - bottom, _FAR), np.maximum(floor, -_FAR))
        film = np.full(coupling.shape[:2], _FILM * thickness)
        starts = space.element.points[corners[:, 0]]
        sense = np.broadcast_to(1 - 2 * starts, (len(film), *starts.shape))
        values = [coupling, *(nodal[:, corners] for nodal in at_corners), film, sense]
        rule = starts, np.ones(len(corners))
        return Conduction(space, forms.edge_conduction, rule, values)


def _simplices(space: Space) -> Ints:
    """For each simplex of a cell: a corner, and its neighbour along each reference axis.

    A quadrilateral is the mean of its two cuts into triangles, so it has four.
    """
    if space.is_simplex:
        return np.arange(space.mesh.dim + 1)[None]
    return np.arange(4)[:, None] ^ np.array([0, 1, 2])


def _couplings(space: Space, corners: Ints, conductivity: Floats) -> Floats:
    """−∫ ∇φ_i · K ∇φ_j, of shape (cells, simplices, edges)."""
    mesh, dim = space.mesh, space.mesh.dim
    points = mesh.domain.geometry.x[mesh.cell_nodes[: mesh.owned_cells][:, corners], :dim]
    spans = points[:, :, 1:] - points[:, :, :1]
    gradients = np.linalg.inv(spans).swapaxes(2, 3)
    gradients = np.concatenate([-gradients.sum(axis=2, keepdims=True), gradients], axis=2)
    sizes = np.abs(np.linalg.det(spans)) / dim / (1 if space.is_simplex else 2)
    i, j = np.array(list(combinations(range(dim + 1), 2))).T
    fluxes = gradients @ conductivity[:, None]
    couplings = -sizes[..., None] * (fluxes[:, :, i] * gradients[:, :, j]).sum(axis=3)
    rounding = 1e-9 * np.abs(couplings).max(axis=2, keepdims=True)
    couplings[np.abs(couplings) < rounding] = 0
    if not any(space.comm.allgather((couplings < 0).any())):
        return couplings
    return _netted(space, couplings, np.sort([corners[:, i], corners[:, j]], axis=0))


def _netted(space: Space, couplings: Floats, ends: Ints) -> Floats:
    """The same sum for each edge of the mesh, in parts of one sign.

    Opposite an obtuse angle a part is negative, but on a Delaunay mesh no sum is.
    """
    quadratic = Space(space.mesh, 2)  # it has a node on each edge, and one in a quadrilateral
    edges = basix.topology(space.mesh.cell_type)[1]
    numbers = np.full((4, 4), quadratic.element.dim - 1)
    numbers[*np.transpose(edges)] = np.ravel(quadratic.element.entity_dofs[1])
    middles = quadratic.cell_dofs[:, numbers[*ends]]
    parts = couplings.clip(min=0), (-couplings).clip(min=0)
    positive, negative = (quadratic.ghosted(quadratic.added_up(middles, p))[middles] for p in parts)
    if not space.is_simplex:  # its two diagonals share that node, and are no other cell's
        diagonal = numbers[*ends] == quadratic.element.dim - 1
        positive, negative = (
            np.where(diagonal, part, total)
            for part, total in zip(parts, (positive, negative), strict=True)
        )
    winning = np.where(positive >= negative, *parts)
    return winning * (positive - negative) / np.maximum(positive, negative).clip(min=1e-300)


class Conduction:
    """Assembles a residual of `forms`, and the Jacobian that UFL derives from it. Collective.

    `values` are its coefficients, each of shape (cells, points of the rule, …).
    """

    def __init__(
        self, space: Space, form: Callable[..., Any], rule: tuple[Any, Any], values: list[Floats]
    ) -> None:
        self._space, mesh = space, space.mesh
        points, weights = (np.ascontiguousarray(part, float) for part in rule)
        widths = [int(np.prod(value.shape[2:])) for value in values]
        element = basix.ufl.quadrature_element(
            mesh.cell_type, (sum(widths),), "custom", points=points, weights=weights
        )
        self._head = dolfinx.fem.Function(space.functions)
        samples = dolfinx.fem.Function(dolfinx.fem.functionspace(mesh.domain, element))
        entries = np.split(np.arange(sum(widths)), np.cumsum(widths)[:-1])
        coefficients = [
            _tensor(samples, numbers.reshape(value.shape[2:]).tolist())
            for numbers, value in zip(entries, values, strict=True)
        ]
        test, dx = ufl.TestFunction(space.functions), ufl.Measure("dx", mesh.domain)
        self._form = form(*coefficients, self._head, test, dx)
        self._residual = compile_form(self._form, space.comm)

        # The assembler packs the head and then the samples. Only the head is ever filled anew.
        shape = mesh.owned_cells, len(points)
        columns = [
            value.reshape(*shape, width) for value, width in zip(values, widths, strict=True)
        ]
        flat = np.concatenate(columns, axis=2).reshape(shape[0], shape[1] * sum(widths))
        self._rows = np.hstack([np.zeros(space.cell_dofs.shape), flat])
        self._dofs = space.cell_dofs.astype(np.intp)

    @cached_property
    def _jacobian(self) -> Any:
        return compile_form(ufl.derivative(self._form, self._head), self._space.comm)

    def _packed(self, heads: Floats) -> dict[Any, Floats]:
        self._rows[:, : self._dofs.shape[1]] = heads[self._dofs]
        return {(dolfinx.fem.IntegralType.cell, 0): self._rows}

    def add_residual(self, outflow: Floats, heads: Floats) -> None:
        """Both arrays include the ghost nodes."""
        dolfinx.fem.assemble_vector(outflow, self._residual, coeffs=self._packed(heads))

    def add_jacobian(self, matrix: PETSc.Mat, heads: Floats) -> None:
        """`matrix` needs a final assembly afterwards."""
        dolfinx.fem.petsc.assemble_matrix(matrix, self._jacobian, coeffs=self._packed(heads))


def _tensor(samples: Any, numbers: Any) -> Any:
    if isinstance(numbers, int):
        return samples[numbers]
    return ufl.as_tensor([_tensor(samples, entry) for entry in numbers])
