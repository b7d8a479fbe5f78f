"""What the core asks of a discretisation and of its grid.

Arrays hold this rank's share. Its unknowns begin with its places of the grid; any others, such
as the stages of lakes, follow them. Every method is collective, unless it says otherwise.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol
from xml.etree.ElementTree import Element

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.hdf5 import Hdf5Writer
from rtfem.base.petsc import MPI, PETSc
from rtfem.response.timing import Timing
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
    layers: Sequence[str]  # the surfaces that a map can show, the usual one first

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
        self, values: Floats, north_west: Any, steps: Any, shape: tuple[int, int], layer: int = 0
    ) -> tuple[Floats, Mask]:
        """The values on the pixels of a map, top row first, and which pixels the grid covers.

        `steps` is a pixel's width and height. Pixels without a value are NaN.
        """

    def pixel_weights(
        self, north_west: Any, steps: Any, shape: tuple[int, int], layer: int = 0
    ) -> Functionals:
        """The pixels of `plan` as weights on the places, so that they are located only once.

        There is a row for each pixel, which is empty where the grid does not cover it.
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


class Equations(Protocol):
    """A model that need not be linear:  d V(u)/dt + F(u, made) = 0  on the rows that are not fixed.

    `made` holds, for each of the `timings`, the share of its change that has been made: zeros
    before, and ones at the end. A matrix stays the discretisation's, which may fill it anew at
    the next call; it has every diagonal entry, and is quickest with a pattern that stays.
    """

    timings: Sequence[Timing]  # with STEP among them if there is an `initial_state`
    fixed: Mask  # the unknowns whose heads are given
    points: Floats  # a place for each unknown, along the grid's axes
    linear: bool  # then one factorisation does it all
    small_change: bool  # its change stands for any small one, so the tangent is the answer
    initial_state: Floats | None  # None for the steady state before the change
    flow_names: Sequence[str]
    #: Of those names, the ones whose flow is what holds these fixed heads: F + dV/dt there.
    reactions: Mapping[str, Mask]

    def guess(self) -> Floats:
        """Where the search for the first steady state starts."""

    def fixed_heads(self, made: Floats) -> Floats:
        """Only the fixed entries count."""

    def residual(self, state: Floats, made: Floats) -> Floats:
        """F, the net flow out of each row, the fixed ones included."""

    def jacobian(self, state: Floats, made: Floats) -> PETSc.Mat:
        """A = ∂F/∂u, with nothing eliminated."""

    def volume(self, state: Floats) -> Floats:
        """V, the water that each row holds, from any origin."""

    def capacity(self, state: Floats) -> PETSc.Mat:
        """M = ∂V/∂u, in the pattern of A or of type "diagonal"."""

    def flows(self, state: Floats, made: Floats) -> Floats:
        """Each of `flow_names` into the aquifer, but zero for `reactions`. Over all ranks."""

    def flow_gradients(self, state: Floats, made: Floats) -> Functionals:
        """The derivatives of `flows`, one row for each."""

    def sources(self, state: Floats, made: Floats) -> dict[str, float]:
        """The "recharge" and the "wells" that are not among the flows. Over all ranks."""

    def limited(self, state: Floats, proposal: Floats) -> Floats:
        """A Newton step's end, brought back where it goes beyond sense."""

    def dry(self, state: Floats) -> Mask:
        """The unknowns that have too little water to be timed."""

    def check(self, state: Floats, made: Floats) -> None:
        """Raise an `InputError` if this state shows that the model cannot be, as a dry well does.

        The core calls it on each steady state and after each time step.
        """


class Discretisation(Protocol):
    """One model, made discrete."""

    @property
    def grid(self) -> Grid: ...

    @property
    def equations(self) -> Problem | Equations: ...

    @property
    def volumes(self) -> Floats:
        """The length, area or volume that each place stands for. All are positive."""

    @property
    def observed(self) -> Functionals:
        """The heads at `description.points`."""

    @property
    def description(self) -> Description: ...

    def review(self, outcome: Outcome) -> Review: ...
