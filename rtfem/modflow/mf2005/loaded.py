"""A model that flopy holds, written out as it is now to a folder of rtfem's own."""

import copy
import io
import shutil
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.base.errors import InputError
from rtfem.modflow.files import find_file
from rtfem.modflow.mf2005.names import (
    READ_KINDS,
    STRESS_KINDS,
    Entry,
    NameFile,
    bears_on_flow,
    kind_of,
)
from rtfem.modflow.support import Support


def write_copy(loaded: Any, folder: Path, support: Support) -> NameFile:
    """Write the packages that rtfem reads into `folder`, and list all that the model has."""
    from flopy.utils import MfList, Util2d

    parts: dict[int, Any] = {}
    model, home = copy.deepcopy(loaded, parts), Path(loaded.model_ws)
    model.external_path, model.array_free_format, model.free_format_input = None, True, True
    # flopy would rewrite or remove the files that arrays name, wherever they are.
    for part in list(parts.values()):
        if isinstance(part, Util2d):
            values, real = np.array(part.array), np.dtype(part.dtype).kind == "f"
            # A row to a line, since flopy does not start wrapped rows on new lines.
            form = f"({part.shape[-1]}{'E17.8' if real else 'I12'})"
            Util2d.__init__(part, model, part.shape, part.dtype, values, part.name, fmtin=form)
        elif isinstance(part, MfList):
            part.list_free_format = True
            for period, name in part.data.items():
                if isinstance(name, str):
                    listed = folder / f"list-{id(part)}-{period}"
                    part.data[period] = str(shutil.copyfile(find_file(home, name), listed))
    entries = []
    with redirect_stdout(io.StringIO()):
        model.change_model_ws(str(folder))
        for unit, package in enumerate(model.packagelist, 1):
            kind = kind_of(package.name[0])
            if not bears_on_flow(kind):
                continue
            entries.append(Entry(kind, unit, f"model.{kind}"))
            if kind in READ_KINDS + STRESS_KINDS:
                package.fn_path = str(folder / f"model.{kind}")
                if "check" in package.write_file.__code__.co_varnames:
                    package.write_file(check=False)
                else:
                    package.write_file()
    _warn_of_unloaded(home / loaded.namefile, {entry.kind for entry in entries}, support)
    return NameFile(folder / f"{Path(loaded.name).name}.nam", entries, f"#{loaded.modelgrid!s}")


def _warn_of_unloaded(name_file: Path, kinds: set[str], support: Support) -> None:
    """flopy loads a model without the packages that it does not know, such as ETS."""
    with suppress(InputError):
        listed = {entry.kind for entry in NameFile.read(name_file).entries}
        missing = sorted(filter(bears_on_flow, listed - kinds - {"mult", "zone", "pval"}))
        if missing:
            support.approximate(
                f"The flopy model lacks {', '.join(missing).upper()}, which {name_file.name} "
                "lists. Give the name file itself to have all its packages."
            )
