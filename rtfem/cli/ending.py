"""Ends a failed run with one message and no rank left waiting."""

import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rtfem.base import launcher

_PATIENCE = 10  # seconds for the other ranks to meet the same error
_NO_TAG_OF_OURS = 32_000


def _world() -> Any:
    """The communicator of all ranks, if MPI has started with more than one."""
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi.COMM_WORLD if mpi and mpi.COMM_WORLD.size > 1 else None


def _say(message: str) -> None:
    print(f"rtfem: {message}", file=sys.stderr, flush=True)


def end_all_ranks(message: str, status: int) -> int:
    """For a failure that the other ranks know nothing of."""
    _say(message)
    if world := _world():
        launcher.abort(world, status)
    return status


def fail_together(message: str, status: int) -> int:
    """For a failure that every rank should meet. If some do not, they are ended."""
    world = _world()
    if world is None:
        if launcher.launched_rank() == 0:
            _say(message)
        return status
    # By messages, which unlike a barrier cannot be taken for part of an unfinished collective.
    after, before = (world.rank + 1) % world.size, (world.rank - 1) % world.size
    world.isend(None, after, _NO_TAG_OF_OURS)
    deadline = time.monotonic() + _PATIENCE
    while not world.iprobe(before, _NO_TAG_OF_OURS):
        if time.monotonic() > deadline:
            return end_all_ranks(message, status)
        time.sleep(0.01)
    world.recv(None, before, _NO_TAG_OF_OURS)
    if world.rank == 0:
        _say(message)
    return status


@contextmanager
def interrupted_at_once() -> Iterator[None]:
    """Let Ctrl-C end the process even in a long call into PETSc, which Python would wait out."""
    with _on_interrupt(signal.SIG_DFL):
        yield


@contextmanager
def interrupted_tidily() -> Iterator[None]:
    """While files are written, rank 0 alone heeds Ctrl-C: it tidies up and ends the others."""
    world = _world()
    with _on_interrupt(signal.SIG_IGN if world and world.rank else signal.default_int_handler):
        yield


@contextmanager
def _on_interrupt(handler: Any) -> Iterator[None]:
    earlier = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, earlier or signal.SIG_DFL)
