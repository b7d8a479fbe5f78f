"""Collective helpers. Every rank of the communicator must call each of them."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfem.base.arrays import Floats, Ints
from rtfem.base.errors import InputError, SolverError
from rtfem.base.petsc import MPI


@contextmanager
def collective(comm: MPI.Comm) -> Iterator[None]:
    """Raise on every rank what the block raises on any. The block must not communicate."""
    failure: Exception | None = None
    try:
        yield
    except Exception as error:
        failure = error
    portable = failure
    if failure is not None and not isinstance(failure, InputError | SolverError | OSError):
        portable = RuntimeError(f"rank {comm.rank} failed with {failure!r}")
    for rank, reported in enumerate(comm.allgather(portable)):
        if reported is not None:
            raise failure if rank == comm.rank and failure is not None else reported


def on_root[T](comm: MPI.Comm, work: Callable[[], T]) -> T | None:
    """Run `work` on rank 0 alone. The other ranks get None, or its error."""
    with collective(comm):
        return work() if comm.rank == 0 else None


def from_root[T](comm: MPI.Comm, work: Callable[[], T]) -> T:
    """Run `work` on rank 0 and give every rank its result, or its error."""
    return comm.bcast(on_root(comm, work))


@contextmanager
def entered_on_root[T](comm: MPI.Comm, context: AbstractContextManager[T]) -> Iterator[T]:
    """Enter and leave a context on rank 0, and give every rank its value and its errors."""
    with ExitStack() as stack:
        yield from_root(comm, lambda: stack.enter_context(context))
        on_root(comm, stack.close)


def _reduced(comm: MPI.Comm, values: Any, op: MPI.Op) -> NDArray[Any]:
    total = np.array(values, order="C")
    comm.Allreduce(MPI.IN_PLACE, total, op)
    return total


def summed(comm: MPI.Comm, values: Any) -> NDArray[Any]:
    """The element-wise sum of an array over the ranks."""
    return _reduced(comm, values, MPI.SUM)


def highest(comm: MPI.Comm, values: Any) -> NDArray[Any]:
    """The element-wise maximum of an array over the ranks."""
    return _reduced(comm, values, MPI.MAX)


def lowest(comm: MPI.Comm, values: Any) -> NDArray[Any]:
    """The element-wise minimum of an array over the ranks."""
    return _reduced(comm, values, MPI.MIN)


def largest(comm: MPI.Comm, values: Floats) -> float:
    """The largest magnitude in a distributed array; zero if it is empty."""
    return float(highest(comm, np.abs(values).max(initial=0.0)))


def bounds(comm: MPI.Comm, points: Floats) -> tuple[Floats, Floats]:
    """The lowest and the highest corner of the box around distributed points."""
    low = lowest(comm, [axis.min(initial=np.inf) for axis in points.T])
    high = highest(comm, [axis.max(initial=-np.inf) for axis in points.T])
    return low, high


def slab(comm: MPI.Comm, count: int) -> slice:
    """This rank's even share of `range(count)`."""
    return slice(count * comm.rank // comm.size, count * (comm.rank + 1) // comm.size)


def slab_start(comm: MPI.Comm, length: int) -> int:
    """The global index of this rank's first row, where each rank holds a consecutive slab."""
    return sum(comm.allgather(int(length))[: comm.rank])


def exchange(comm: MPI.Comm, rows: NDArray[Any], ranks: Ints) -> NDArray[Any]:
    """Send each row to its rank. Rows arrive by sender, each sender's in their order."""
    if comm.size == 1:
        return rows
    sent = np.bincount(ranks, minlength=comm.size)
    received = np.array(comm.alltoall(sent.tolist()))
    width = int(np.prod(rows.shape[1:]))
    arrived = np.empty((received.sum(), *rows.shape[1:]), rows.dtype)
    outgoing = np.ascontiguousarray(rows[np.argsort(ranks, kind="stable")])
    comm.Alltoallv([outgoing, sent * width], [arrived, received * width])
    return arrived


class Fetch:
    """Picks rows by global index from arrays that the ranks hold as consecutive slabs."""

    def __init__(self, comm: MPI.Comm, slab_length: int, wanted: Ints) -> None:
        self._comm = comm
        self._asked, self._slab_length = wanted, slab_length
        if comm.size > 1:
            starts = np.cumsum([0, *comm.allgather(slab_length)])
            holders = np.searchsorted(starts, wanted, side="right") - 1
            self._holders = holders
            self._order = np.argsort(holders, kind="stable")
            self._asked = exchange(comm, wanted.astype(np.int64), holders) - starts[comm.rank]
            counts = comm.alltoall(np.bincount(holders, minlength=comm.size).tolist())
            self._askers = np.repeat(np.arange(comm.size, dtype=np.int32), counts)

    def __call__(self, slab_rows: NDArray[Any]) -> NDArray[Any]:
        rows = slab_rows[self._asked]
        if self._comm.size == 1:
            return rows
        arrived = exchange(self._comm, rows, self._askers)
        in_order = np.empty_like(arrived)
        in_order[self._order] = arrived
        return in_order

    def least(self, offers: Ints) -> Ints:
        """For each row of this rank's slab, the least that any rank offers for its wanted rows."""
        if self._comm.size > 1:
            offers = exchange(self._comm, offers, self._holders)
        least = np.full(self._slab_length, np.iinfo(offers.dtype).max, offers.dtype)
        np.minimum.at(least, self._asked, offers)
        return least
