"""Compiles forms through a cache that survives killed runs, races and a read-only home."""

import atexit
import fcntl
import os
import shutil
import struct
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any

import dolfinx

from rtfem.base.arrays import Floats
from rtfem.base.errors import SolverError
from rtfem.base.installation import form_cache_home
from rtfem.base.parallel import from_root
from rtfem.base.petsc import MPI


def compile_form(form: Any, comm: MPI.Comm) -> Any:
    """Collective. Rank 0 compiles if need be, and the others load what it made."""
    folder = from_root(comm, cache_folder)
    with _exclusive(folder) if comm.rank == 0 else nullcontext():
        try:
            return dolfinx.fem.form(form, jit_options={"cache_dir": folder})
        except Exception as error:
            raise SolverError(
                f"a form could not be compiled ({error}). That takes a C compiler and the "
                "Python headers: 'rtfem doctor' checks both."
            ) from error


def compile_expression(expression: Any, reference_points: Floats) -> Any:
    """On this rank alone."""
    with _exclusive(cache_folder()):
        return dolfinx.fem.Expression(
            expression, reference_points, MPI.COMM_SELF, jit_options={"cache_dir": cache_folder()}
        )


@cache
def cache_folder() -> Path:
    """The form cache, or a temporary copy of it if it cannot be written."""
    folder = form_cache_home()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        copy = Path(tempfile.mkdtemp(prefix="rtfem-forms-"))
        atexit.register(shutil.rmtree, copy, ignore_errors=True)
        with suppress(OSError):
            for compiled in folder.glob("libffcx_*"):
                shutil.copyfile(compiled, copy / compiled.name)
        return copy
    return folder


@contextmanager
def _exclusive(folder: Path) -> Iterator[None]:
    """Hold a lock that the kernel frees when its process dies.

    FFCx's own lock is a C file without its `.cached` mark, and it outlives a killed run.
    While this lock is held nobody else compiles here, so any such file is stale.
    """
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some cluster file systems have no locks
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            names = {path.name for path in folder.glob("libffcx_*")}
            libraries = [name for name in names if name.endswith(".so")]
            built = {name.split(".")[0] for name in libraries if _is_whole(folder / name)}
            for name in names:
                module = name.split(".")[0]
                if module not in built or f"{module}.c.cached" not in names:
                    (folder / name).unlink()
        yield
    finally:
        os.close(descriptor)


def _is_whole(library: Path) -> bool:
    """A full disk or a crash can leave a library empty or cut short, and loading that may crash."""
    with library.open("rb") as file:
        header = file.read(64)
    if len(header) < 64 or not any(header):
        return False
    if not header.startswith(b"\x7fELF\x02\x01"):
        return True
    # An ELF file ends with the list of its sections.
    start, entry_size, entries = struct.unpack_from("<Q10xHH", header, 40)
    return start + entry_size * entries <= library.stat().st_size
