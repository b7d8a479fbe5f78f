"""Keeps BLAS threads from fighting MPI ranks for the same cores."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS")


def threads_are_chosen() -> bool:
    return any(name in os.environ for name in THREAD_VARIABLES)


@contextmanager
def one_thread_a_rank(ranks: int) -> Iterator[None]:
    """On several ranks, unless the user has set a number of threads."""
    if ranks == 1 or threads_are_chosen():
        yield
        return
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield
