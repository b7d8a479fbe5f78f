"""What the core asks of a discretisation and of its grid.

Arrays hold this rank's share. Its unknowns begin with its places of the grid; any others, such
as the stages of lakes, follow them. Every method is collective, unless it says otherwise.
"""

from collections.abc import Callable, Mapping
from typing import Any, Protocol
from xml.etree.ElementTree import Element

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.hdf5 import Hdf5Writer
from rtfem.base.petsc import MPI
from rtfem.solvers.description import Description, Outcome, Review
from rtfem.solvers.functionals import Functionals
from rtfem.solvers.problem import Problem


class Grid(Protocol):
    """The places on which a result is mapped: nodes or cells."""

    comm: MPI.Comm
    size: int
    global_size: int
    axes: tuple[int, ...]  # those of the user's x, y and z that it spans
    crs: str | None  # as WKT
    label: str  # a few words for the report, such as "2D, degree 1"

    @property
    def points(self) -> Floats:
        """The places along `axes`: shape (size, len(axes))."""

    def extent(self) -> tuple[Floats, Floats]:
        """The lowest and the highest corner of the box around the grid."""

    def to_user(self, points: Floats) -> Floats:
        """Points along `axes` as (x, y, z). It does not communicate."""

    def probe(self, place: Any) -> Functionals:
        """The value at one place as a user gives it, or an `InputError`."""

    def array(self, values: np.ndarray) -> np.ndarray:
        """The values of all ranks as one plain array, on each rank."""

    def field(self, values: np.ndarray, name: str) -> Any:
        """The values as the object that this grid's users work with."""

    def plan(
        self, values: Floats, north_west: Any, steps: Any, shape: tuple[int, int]
    ) -> tuple[Floats, Mask]:
        """The values on the pixels of a map, top row first, and which pixels the grid covers.

        `steps` is a pixel's width and height. Pixels without a value are NaN.
        """

    def sample(self, values: Floats, points: Floats) -> tuple[Floats, Mask]:
        """The values at points along `axes`, and which of them lie in the grid."""

    def write(self, file: Hdf5Writer) -> dict[str, Any]:
        """Save the grid. Returns plain data for its `GridReader`, which "kind" names."""

    def write_fields(
        self, file: Hdf5Writer, group: str, fields: Mapping[str, np.ndarray]
    ) -> Element:
        """Save fields in a file that holds the grid. Returns the XDMF that shows them."""


#: From an open HDF5 file and what `Grid.write` returned: the grid on any number of ranks, and a
#: function that gives this rank's share of a dataset with one row for each place.
type GridReader = Callable[[Any, dict[str, Any], MPI.Comm], tuple[Grid, Callable[[Any], Any]]]


class Discretisation(Protocol):
    """One model, made discrete."""

    @property
    def grid(self) -> Grid: ...

    @property
    def equations(self) -> Problem: ...

    @property
    def volumes(self) -> Floats:
        """The length, area or volume that each place stands for. All are positive."""

    @property
    def observed(self) -> Functionals:
        """The heads at `description.points`."""

    @property
    def description(self) -> Description: ...

    def review(self, outcome: Outcome) -> Review: ...
