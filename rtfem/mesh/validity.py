"""Refusing cells that have no size, are tangled or overlap. Runs on one rank, on a whole mesh."""

from collections.abc import Callable
from typing import Any

import basix
import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask, chunks
from rtfem.base.errors import InputError
from rtfem.mesh.faces import facet_keys, part_corners, unshared_facets
from rtfem.mesh.jacobian import determinant, jacobians, lagrange
from rtfem.mesh.mesh import Region

_MEASURES = {1: "length", 2: "area", 3: "volume"}


def checked_exterior(
    points: Floats, cells: Ints, cell_type: str, degree: int, where: Callable[[Ints], str]
) -> Region:
    """Check every cell, and return the exterior facets, which the check finds on its way.

    `where` puts the place of some nodes into words.
    """
    dim = points.shape[1]

    def refuse(faulty: Any, fault: str, cure: str) -> None:
        if count := np.count_nonzero(faulty):
            more = f" (and {count - 1} more)" if count > 1 else ""
            raise InputError(f"the cell at {where(cells[faulty.argmax()])}{more} {fault}. {cure}")

    mirrored, flat, tangled = _shapes(points, cells, lagrange(cell_type, degree))
    refuse(flat, f"has no {_MEASURES[dim]}", "Merge its repeated points, or mesh there again.")
    refuse(
        tangled,
        "is tangled: it folds over itself or has a corner that points inward",
        "Mesh there again, with smaller cells or with triangles or tetrahedra of first order.",
    )
    # The two cells of a facet lie on its two sides, however the file orients them.
    keys = facet_keys(cells, cell_type)
    keys <<= 1
    keys |= _sides(cells, cell_type) ^ mirrored[:, None]
    ordered = np.sort(keys, axis=None)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if len(repeated):
        refuse(
            np.isin(keys, repeated).any(axis=1),
            "overlaps its neighbour: the mesh is folded or covers this place twice",
            "Mesh there again.",
        )
    keys >>= 1
    ordered >>= 1
    return unshared_facets(keys, ordered, dim - 1)


def _shapes(points: Floats, cells: Ints, element: Any) -> tuple[Mask, Mask, Mask]:
    """Which cells are mirrored, which have no size, and which change their orientation."""
    dim = points.shape[1]
    samples = element.points.mean(axis=0, keepdims=True)
    if element.degree > 1:
        samples = np.vstack([samples, basix.make_quadrature(element.cell_type, 4)[0]])
    elif element.dim > dim + 1:
        samples = np.vstack([samples, element.points])
    rounding = 4 * np.finfo(float).eps * np.abs(points).max()
    mirrored, flat, tangled = np.empty((3, len(cells)), bool)
    for part in chunks(len(cells), 65_536 // len(samples)):
        slopes = jacobians(points, cells[part], element, samples)
        sizes = determinant(slopes)
        lengths = np.sqrt(np.square(slopes[:, :, 0]).sum(axis=0))
        # Measured by the cell's own edges, so that thin cells pass.
        noise = (
            1e-12 * lengths.prod(axis=0) + (lengths + rounding).prod(axis=0) - lengths.prod(axis=0)
        )
        mirrored[part] = sizes[0] < 0
        flat[part] = np.abs(sizes).max(axis=0) <= noise
        margin = noise + 1e-6 * np.abs(sizes[0])
        tangled[part] = (sizes.min(axis=0) < -margin) & (sizes.max(axis=0) > margin)
    return mirrored, flat, tangled


def _sides(cells: Ints, cell_type: str) -> Mask:
    """On which side of each facet its cell lies, as told by the facet's point numbers."""
    reference = basix.geometry(basix.CellType[cell_type])
    dim = reference.shape[1]
    facets = part_corners(cell_type, dim - 1)
    sides = np.empty((len(cells), len(facets)), bool)
    for index, facet in enumerate(facets):
        spokes = reference[facet[:dim]] - reference.mean(axis=0)
        sides[:, index] = _turns_back(cells[:, facet]) ^ (np.linalg.det(spokes) > 0)
    return sides


def _turns_back(facets: Ints) -> Mask:
    """Flips whenever the corners of a facet are listed in the other sense."""
    if facets.shape[1] == 4:
        ring = facets[:, [0, 1, 3, 2]]
        rows, lowest = np.arange(len(ring)), ring.argmin(axis=1)
        return ring[rows, (lowest + 1) % 4] > ring[rows, lowest - 1]
    odd = np.zeros(len(facets), bool)
    for later in range(facets.shape[1]):
        for earlier in range(later):
            odd ^= facets[:, earlier] > facets[:, later]
    return odd
