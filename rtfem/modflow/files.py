"""Finding the files that a model names, as they were named on another system."""

from pathlib import Path, PureWindowsPath

from rtfem.base.errors import InputError


def find_file(folder: Path, name: str, named_in: Path | None = None) -> Path:
    """The file that a model names.

    Parameters
    ----------
    folder : Path
        Where MODFLOW would run.
    name : str
        As written: perhaps in quotes, with backslashes, or in another letter case.
    named_in : Path, optional
        The file that names it, for the error.

    Returns
    -------
    Path
        Of an existing file. Otherwise an InputError is raised.
    """
    path = existing_file(folder, name)
    if path is None:
        source = f", which {named_in.name} names," if named_in else ""
        raise InputError(f"The file '{name}'{source} is missing from {folder}.")
    return path


def existing_file(folder: Path, name: str) -> Path | None:
    """The file `name` in `folder` as `find_file` looks for it, or None."""
    written = PureWindowsPath(name.strip().strip("'\""))
    if not written.anchor:
        return _in_any_case(folder, written.parts)
    # A full path may be that of the machine that saved the model, so its endings are tried too.
    found = None if written.drive else _in_any_case(Path("/"), written.parts[1:])
    for start in range(1, len(written.parts)):
        found = found or _in_any_case(folder, written.parts[start:])
    return found


def _in_any_case(path: Path, parts: tuple[str, ...]) -> Path | None:
    try:
        for part in parts:
            if (path / part).exists():
                path = path / part
                continue
            alike = sorted(p for p in path.iterdir() if p.name.casefold() == part.casefold())
            if len(alike) > 1:
                raise InputError(f"'{part}' could be {alike[0]} or {alike[1]}. Remove one of them.")
            if not alike:
                return None
            path = alike[0]
        return path if path.is_file() else None
    except (OSError, UnicodeError):
        return None
