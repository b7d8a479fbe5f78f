"""A user's own DOLFINx mesh and tags as a mesh with named regions."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import dolfinx
import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.base.parallel import exchange
from rtfem.base.xdmf import TOPOLOGY_NAMES
from rtfem.mesh.faces import PLURALS, part_corners, subset, tally, whole_cells
from rtfem.mesh.jacobian import lagrange
from rtfem.mesh.mesh import Mesh, Region
from rtfem.mesh.outline import with_outline


def mesh_from_dolfinx(
    domain: Any,
    cell_tags: Any = None,
    facet_tags: Any = None,
    *,
    zones: Mapping[str, int] | None = None,
    boundaries: Mapping[str, int | tuple[int, int]] | None = None,
) -> Mesh:
    """Name the parts of a DOLFINx mesh, which is used as it is, not copied. Collective.

    A tag without a name is named by its number. ``outline``, ``xmin``, ``xmax`` and so on are
    added as `read_mesh` adds them.

    Parameters
    ----------
    domain
        A ``dolfinx.mesh.Mesh``; or the ``MeshData`` of ``dolfinx.io.gmsh``, whose tags and
        physical names are then taken too.
    cell_tags
        ``MeshTags`` of cells. They become zones.
    facet_tags
        ``MeshTags`` of faces, lines or points, or a list of several. They become boundaries,
        on the edge of the mesh or inside it.
    zones
        Names for numbers of `cell_tags`.
    boundaries
        Names for numbers of `facet_tags`. Where tags of two dimensions share a number, it
        means the higher one; ``(dimension, number)`` chooses.

    Returns
    -------
    Mesh
        Whose `domain` is the one given.

    Examples
    --------
    >>> domain = rtfem.box_mesh([[0, 0], [1, 1]], [2, 2]).domain  # or any DOLFINx mesh
    >>> import dolfinx
    >>> west = dolfinx.mesh.locate_entities_boundary(domain, 1, lambda x: x[0] == 0)
    >>> tags = dolfinx.mesh.meshtags(domain, 1, west, 7)
    >>> mesh = rtfem.mesh_from_dolfinx(domain, facet_tags=tags, boundaries={"river": 7})
    >>> "river" in mesh.boundaries
    True
    """
    all_tags = [cell_tags, *(facet_tags if isinstance(facet_tags, Sequence) else [facet_tags])]
    physical = {}
    if hasattr(domain, "physical_groups"):
        physical = {name: tuple(group) for name, group in domain.physical_groups.items() if name}
        all_tags += [domain.cell_tags, domain.facet_tags, domain.ridge_tags, domain.peak_tags]
        domain = domain.mesh
    _check(domain)
    bare = Mesh(domain)
    tagged: dict[tuple[int, int], Region] = {}
    for tags in all_tags:
        if tags is not None:
            regions = dict(_regions(bare, tags))
            if shared := sorted(tagged.keys() & regions.keys()):
                raise InputError(
                    f"two sets of tags of dimension {shared[0][0]} use the number {shared[0][1]}. "
                    "Give each group a number of its own."
                )
            tagged |= regions

    names = [(name, key) for name, key in physical.items() if key in tagged]
    for name, number in (zones or {}).items():
        names.append((name, _find(tagged, f"zones['{name}']", [bare.dim], number)))
    for name, tag in (boundaries or {}).items():
        dims, number = ([tag[0]], tag[1]) if isinstance(tag, tuple) else (range(bare.dim), tag)
        names.append((name, _find(tagged, f"boundaries['{name}']", dims, number)))
    unnamed = tagged.keys() - {key for _, key in names}
    names += [(str(key[1]), key) for key in sorted(unnamed, key=lambda key: (-key[0], key[1]))]

    named_zones: dict[str, Region] = {}
    named_boundaries: dict[str, Region] = {}
    for name, key in names:
        target = named_zones if key[0] == bare.dim else named_boundaries
        taken = name in target and target[name].dim != key[0]
        target[f"{name}_{PLURALS[key[0]]}" if taken else name] = tagged[key]
    return with_outline(Mesh(domain, named_zones, named_boundaries))


def _check(domain: Any) -> None:
    if not isinstance(domain, dolfinx.mesh.Mesh):
        raise InputError(f"give a dolfinx.mesh.Mesh, not a {type(domain).__name__}.")
    dim, cell_types = domain.topology.dim, domain.topology._cpp_object.cell_types
    cell_type = cell_types[0].name
    if len(cell_types) > 1 or (cell_type, 1) not in TOPOLOGY_NAMES:
        raise InputError(
            "the mesh has prisms, pyramids or mixed cells. Read its file with read_mesh, which "
            "splits them into simplices."
        )
    if domain.geometry.x.dtype != np.float64:
        raise InputError("the mesh is in single precision. Create it with dtype=numpy.float64.")
    if domain.geometry.dim != dim:
        raise InputError(
            f"the mesh has {dim}D cells in {domain.geometry.dim}D space. Create it with "
            f"gdim={dim}, or read its file with read_mesh."
        )
    if domain.geometry.dofmaps[0].shape[1] not in {lagrange(cell_type, d).dim for d in (1, 2)}:
        raise InputError(
            "the mesh's cells are incomplete or of an order above 2. Mesh it with order 1 or 2, "
            "or read its file with read_mesh."
        )


def _find(tagged: Mapping[Any, Region], key: str, dims: Sequence[int], number: int) -> Any:
    matches = [(dim, number) for dim in dims if (dim, number) in tagged]
    if not matches:
        known = ", ".join(str(n) for n in sorted({n for dim, n in tagged if dim in dims}))
        there = f"The tags have {known}." if known else "Pass the MeshTags that hold it."
        raise InputError(f"{key}: nothing is tagged {number}. {there}")
    return max(matches)


def _regions(mesh: Mesh, tags: Any) -> Iterator[tuple[tuple[int, int], Region]]:
    """The region of each number, for the same numbers on every rank."""
    topology = mesh.domain.topology
    if not isinstance(tags, dolfinx.mesh.MeshTags) or tags.topology is not topology._cpp_object:
        raise InputError("the tags must be MeshTags of the same mesh.")
    values = _values_by_entity(mesh, tags)
    if tags.dim == mesh.dim:
        seen = whole_cells(mesh.dim, np.flatnonzero(~np.isnan(values[: mesh.owned_cells])))
        numbers = values[seen.cells]
    else:
        topology.create_connectivity(mesh.dim, tags.dim)
        width = len(part_corners(mesh.cell_type, tags.dim))
        entities = topology.connectivity(mesh.dim, tags.dim).array.reshape(-1, width)
        cell, part = np.nonzero(~np.isnan(values)[entities[: mesh.owned_cells]])
        seen = Region(tags.dim, cell.astype(np.int32), part.astype(np.int32))
        seen = subset(seen, tally(mesh, seen)[0])
        numbers = values[entities[seen.cells, seen.parts]]
    for number in np.unique(np.concatenate(mesh.comm.allgather(np.unique(numbers)))):
        if number % 1:
            raise InputError(f"tags must be whole numbers, not {number:g}.")
        yield (tags.dim, int(number)), subset(seen, numbers == number)


def _values_by_entity(mesh: Mesh, tags: Any) -> Floats:
    """The tag of each local entity, or NaN. Any rank that has an entity may have tagged it."""
    mesh.domain.topology.create_entities(tags.dim)
    numbering = mesh.domain.topology.index_map(tags.dim)
    owners = np.concatenate([np.full(numbering.size_local, mesh.comm.rank), numbering.owners])
    indices = np.array(tags.indices, np.int32)
    rows = np.column_stack([numbering.local_to_global(indices), tags.values]).astype(float)
    entities, numbers = exchange(mesh.comm, rows, owners[indices]).T
    values = dolfinx.la.vector(numbering)
    values.array[:] = np.nan
    values.array[entities.astype(np.int64) - numbering.local_range[0]] = numbers
    values.scatter_forward()
    return values.array.copy()
