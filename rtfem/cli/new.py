"""rtfem new"""

import os
import shlex
from argparse import ArgumentParser, Namespace
from importlib.resources import files
from pathlib import Path

from rtfem.base.errors import InputError
from rtfem.case.model_paths import is_modflow_model

TEMPLATES = {
    "valley": "2D, with a river, a clay lens and a well",
    "strip": "1D, from a river to a water divide",
    "layers": "3D, with a well beneath an aquitard",
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        metavar="DIR",
        help="default: this folder. A MODFLOW model here is taken as --model",
    )
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument(
        "--model", type=Path, help="write a case for this MODFLOW name file, or its folder"
    )
    listed = "; ".join(f"{name}: {purpose}" for name, purpose in TEMPLATES.items())
    kinds.add_argument(
        "--template",
        choices=TEMPLATES,
        metavar="NAME",
        help=f"{listed} (default: valley)",
    )


def run(arguments: Namespace) -> None:
    folder, model = arguments.folder or Path(), arguments.model
    if arguments.folder and not (model or arguments.template) and is_modflow_model(folder):
        folder, model = Path(), folder
    if model:
        from rtfem.cli.new_modflow import case_text

        contents = {folder / "case.toml": case_text(model, folder).encode()}
    else:
        template = files("rtfem.cli") / "templates" / (arguments.template or "valley")
        contents = {folder / source.name: source.read_bytes() for source in template.iterdir()}
    names = sorted(path.name for path in contents)
    if taken := [name for name in names if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder.absolute()} holds {' and '.join(taken)} already. Name another folder: "
            f"rtfem new DIR{' --model MODEL' * bool(model)}"
        )
    _write_all_or_none(folder, contents)
    print(f"Wrote {' and '.join(names)} in {folder.absolute()}. Next:")
    print(f"  rtfem solve {shlex.quote(str(folder / 'case.toml'))}")


def _write_all_or_none(folder: Path, contents: dict[Path, bytes]) -> None:
    written = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in contents.items():
            with path.open("xb") as file:
                written.append(path)
                file.write(content)
    except OSError as error:
        for path in written:
            path.unlink()
        raise InputError(
            f"cannot write a case in {folder}: {error.strerror}. Name another folder."
        ) from None
