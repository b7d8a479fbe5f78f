"""HDF5 files whose arrays are spread over the ranks."""

import io
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rtfem.base.parallel import collective, on_root
from rtfem.base.petsc import MPI


@dataclass(frozen=True)
class Dataset:
    """An array in an HDF5 file that lies beside the XML."""

    file: str
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]


@contextmanager
def reading_hdf5(path: Path) -> Iterator[Any]:
    """An h5py file to read, which takes no lock and may be open in this process already."""
    import h5py

    with ExitStack() as stack:
        try:
            file = h5py.File(path, "r", locking=False)
        except OSError:
            # HDF5 refuses a file that it has open with other flags, but does not know a stream.
            file = h5py.File(stack.enter_context(path.open("rb")), "r")
        yield stack.enter_context(file)


class Hdf5Writer:
    """Writes arrays whose rows are spread over the ranks. Every method is collective.

    Rank 0 receives one rank's rows at a time, so it never holds a whole array; only its `path`
    counts. A failure to write raises `OSError` on every rank.
    """

    def __init__(self, comm: MPI.Comm, path: Path | None) -> None:
        self._comm = comm
        self._path: Path = comm.bcast(path)
        self.datasets: dict[str, Dataset] = {}

    def __enter__(self) -> Self:
        on_root(self._comm, self._open)
        self._comm = self._comm.Dup()  # so that no message of the caller's is taken for rows
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._comm.rank == 0:
            self._file.close()
            self._stream.close()
        if kind is None:
            try:
                on_root(self._comm, self._raise_failure)
            finally:
                self._comm.Free()

    def write(self, name: str, local_rows: NDArray[Any]) -> tuple[int, ...]:
        """Write the ranks' rows one after another. Returns the shape; see also `datasets`."""
        comm = self._comm
        counts = comm.allgather(len(local_rows))
        dtype, row = comm.bcast((local_rows.dtype, local_rows.shape[1:]), int(np.argmax(counts)))
        dtype = np.dtype(np.int32) if dtype.kind in "bi" and dtype.itemsize < 4 else dtype
        rows = np.ascontiguousarray(local_rows, dtype)
        shape = (sum(counts), *row)
        dataset = on_root(comm, lambda: self._file.create_dataset(name, shape, dtype))
        if dataset is None:
            comm.Send(rows, dest=0)
        else:
            for rank, end in enumerate(np.cumsum(counts)):
                if rank > 0:
                    rows = np.empty((counts[rank], *row), dtype)
                    comm.Recv(rows, source=rank)
                if len(rows) and self._stream.failure is None:
                    dataset[end - len(rows) : end] = rows
        with collective(comm):
            if comm.rank == 0:
                self._raise_failure()
        self.datasets[name] = Dataset(self._path.name, name, shape, dtype)
        return shape

    def _open(self) -> None:
        import h5py

        self._stream = _PatientFile(self._path, "w+")
        self._file = h5py.File(self._stream, "w")

    def _raise_failure(self) -> None:
        if (failure := self._stream.failure) is not None:
            raise OSError(failure.errno, failure.strerror, str(self._path))


class _PatientFile(io.FileIO):
    """Keeps a write error for later: HDF5 cannot close a file after one, and crashes at exit."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while len(rest) and self.failure is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0

    def close(self) -> None:
        try:
            super().close()
        except OSError as error:  # network file systems report a full disk only now
            self.failure = self.failure or error
