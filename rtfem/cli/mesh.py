"""rtfem mesh"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import rtfem
from rtfem.base.errors import InputError
from rtfem.base.files import require_writable


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("source", type=Path, metavar="FILE", help="a mesh, a .geo or a case file")
    parser.add_argument("--out", type=Path, metavar="MESH.xdmf", help="save it for parallel runs")
    parser.add_argument("--size", type=float, help="the largest cell size, for a .geo file")


def run(arguments: Namespace) -> None:
    from rtfem.base.parallel import on_root
    from rtfem.base.petsc import MPI
    from rtfem.case.case import read_case_mesh
    from rtfem.mesh.quality import describe

    source, out = arguments.source, arguments.out
    if out is not None:
        on_root(MPI.COMM_WORLD, lambda: _check_target(out))
    if source.suffix.lower() != ".toml":
        mesh = rtfem.read_mesh(source, size=arguments.size)
    elif arguments.size is None:
        mesh = read_case_mesh(source)
    else:
        raise InputError(f"--size is for a .geo file. Set mesh.size in {source}.")
    lines = [describe(mesh), *(f"Warning: {warning}" for warning in mesh.warnings)]
    if out is not None:
        rtfem.write_mesh(mesh, out)
        lines.append(f"Written to {out}.")
    if mesh.comm.rank == 0:
        print("\n".join(lines))


def _check_target(out: Path) -> None:
    """Only a mesh that rtfem saved may be replaced."""
    from rtfem.mesh.formats.native import native_data_file

    if out.suffix.lower() != ".xdmf":
        raise InputError(f"--out {out}: give a name that ends in .xdmf.")
    require_writable(out.parent)
    taken = [path for path in (out, out.with_suffix(".h5")) if path.exists()]
    if taken and not (out.exists() and native_data_file(out)):
        raise InputError(f"{taken[0]} exists and is no mesh saved by rtfem. Choose another name.")
