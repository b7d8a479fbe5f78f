"""Tells a MODFLOW model from a case file, without starting MPI."""

from pathlib import Path

_NAME_FILES = (".nam", ".mfn")


def is_modflow_model(path: Path) -> bool:
    """Whether a path is meant as a MODFLOW model: a name file, or a folder that holds one."""
    try:
        files = list(path.iterdir()) if path.is_dir() else [path]
    except OSError:
        return False
    return any(file.suffix.lower() in _NAME_FILES for file in files)
