"""Wells and observation points from a layer or a table."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import shapely

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.base.parallel import from_root
from rtfem.base.readings import Reading
from rtfem.gis.layer import Features, LayerLike

if TYPE_CHECKING:
    from rtfem.mesh.mesh import Mesh

_NAME_COLUMNS = (
    *("name", "well", "well name", "site name", "target name", "station", "label"),
    *("id", "well id", "site id", "site no"),
)


@dataclass(frozen=True, eq=False)
class Points:
    """The points of a layer, in the order of the file.

    Attributes
    ----------
    names
        No two are the same.
    coordinates
        In the mesh's system: shape (n, 2), or (n, 3) for a 3D mesh and a layer with a column z.
    """

    names: tuple[str, ...]
    coordinates: Floats
    _features: Features = field(repr=False)

    def __len__(self) -> int:
        return len(self.names)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was assumed. Reading a column may add to them, so collect them last."""
        return self._features.warnings

    def numbers(self, column: str) -> Floats:
        """A number for each point. A gap is refused.

        Parameters
        ----------
        column
            Its name, in any letter case.

        Returns
        -------
        numpy.ndarray
            In the order of `names`, and in the unit of the file.
        """
        return self._features.numbers(column)

    def header(self, column: str) -> str:
        """A column's name as the file has it. `numbers` converts no unit that it states.

        Parameters
        ----------
        column
            Its name, in any letter case.

        Returns
        -------
        str
            Such as "Q (L/s)".
        """
        return self._features.header(column)

    def reading(self, key: str, column: str | None = None) -> Reading:
        """How the points were read, or one of their columns, for a model's `readings`.

        Parameters
        ----------
        key
            What they are used for, such as "well.field".
        column
            A column of numbers.

        Returns
        -------
        Reading
            What the summary then lists under `readings`.
        """
        features = self._features
        return features.reading(key) if column is None else features.column_reading(key, column)

    def subset(self, chosen: Mask | Ints) -> "Points":
        """Some of the points, such as those in the mesh. Gaps in the others then do no harm.

        Parameters
        ----------
        chosen
            A mask over the points, or their indices.

        Returns
        -------
        Points
            Those alone.
        """
        index, features = np.arange(len(self))[chosen], self._features
        features = replace(features, shapes=features.shapes[index], rows=features.rows[index])
        return Points(tuple(self.names[i] for i in index), self.coordinates[index], features)


def read_points(layer: LayerLike, mesh: "Mesh", *, names: str | None = None) -> Points:
    """The points of a layer on a mesh's map, including any outside the mesh. Collective.

    Parameters
    ----------
    layer
        A GIS layer or a table of points, as a path or a `Layer`.
    mesh
        The points are brought into its coordinate system.
    names
        The column of names. By default one such as "name" or "id"; with none, the points are
        numbered from 1 in the order of the file.

    Returns
    -------
    Points
        Their names, coordinates and columns.
    """
    from rtfem.gis.regions import features_on  # which loads DOLFINx

    features = features_on(mesh, layer)
    return from_root(mesh.comm, lambda: points_of(features, names, mesh.dim))


def points_of(features: Features, column: str | None, dim: int) -> Points:
    """The points among features, named by `column`; with their column z if `dim` is 3."""
    features.require_one_kind()
    shapes, feature = features.parts(0, "wells and observation points")
    features = replace(features, shapes=shapes, rows=features.rows[feature])
    if len(np.unique(feature)) < len(feature):
        note = (
            f"{features.layer} has features of several points. Each point takes its feature's "
            "whole values: a rate is not shared among them."
        )
        features = replace(features, notes=(*features.notes, note))
    coordinates = shapely.get_coordinates(shapes)
    if dim == 3 and features.attributes.find("z"):
        coordinates = np.column_stack([coordinates, features.numbers("z")])
    column = column or features.attributes.find(*_NAME_COLUMNS)
    written = features.text(column) if column else [""] * len(shapes)
    written = [name or str(row + 1) for name, row in zip(written, features.rows, strict=True)]
    names: dict[str, None] = {}
    taken, copies = set(written), dict.fromkeys(written, 1)
    for name in written:
        unique = name
        while unique in names or (unique != name and unique in taken):
            copies[name] += 1
            unique = f"{name}_{copies[name]}"
        names[unique] = None
    if repeated := [name for name, count in copies.items() if count > 1]:
        note = (
            f"{features.layer} has several points named '{repeated[0]}'. "
            "Repeated names get the endings _2, _3 and so on."
        )
        features = replace(features, notes=(*features.notes, note))
    return Points(tuple(names), coordinates, features)
