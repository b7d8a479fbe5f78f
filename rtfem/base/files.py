"""Writing results so that an interruption loses nothing.

A result is written into a hidden folder inside its destination. Renaming that folder to
`READY` commits it. Its files then move into place, `summary.json` last, and whoever finds
`READY` left behind finishes the move. `summary.json` lists the files of its result, and only
listed files are ever replaced or removed.
"""

import fcntl
import json
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from rtfem.base.errors import InputError

FORMAT = 2
SUMMARY = "summary.json"
READY = ".rtfem-ready"
_UNFINISHED = ".rtfem-unfinished-"
_EARLIER_SUMMARY = ".earlier-summary"
# A file by which each kind of result is known.
_KINDS = {
    "fields.h5": "a map",
    "depletion.h5": "maps of depletion",
    "errors.h5": "a verification",
    "series.png": "times of series",
}


def require_file(path: Path) -> None:
    """Refuse a path that is no readable file."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    try:
        path.open("rb").close()
    except FileNotFoundError:
        raise InputError(f"the file {path} does not exist. Check its path.") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None


def require_writable(folder: Path) -> None:
    """Refuse a folder that can be neither written nor made."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    try:
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as trial:
            trial.write(b"rtfem")
    except OSError as error:
        raise InputError(
            f"cannot write results to {folder}: {error.strerror}. Choose another folder (--out)."
        ) from None


def check_destination(folder: Path, names: Iterable[str] = ()) -> None:
    """Refuse a folder that cannot take a result with files of these names."""
    require_writable(folder)
    if folder.is_dir():
        finish_interrupted_move(folder)
        with _locked(folder):
            _refuse_foreign_files(folder, [SUMMARY, *names])


@contextmanager
def replacing_file(path: Path) -> Iterator[Path]:
    """A path to write to, whose file takes the place of `path` if the block ends well."""
    if path.parent.name.startswith(_UNFINISHED):  # part of a result, which is aside already
        yield path
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    with _staging(path.parent) as staging:
        yield staging / path.name
        # Its companions go first: an XDMF file must never point to data that is not there.
        for written in sorted(staging.iterdir(), key=lambda file: file.name == path.name):
            _flush(written)
            _remove_stale_side_files(path.parent / written.name)
            written.replace(path.parent / written.name)


@contextmanager
def replacing_result(folder: Path) -> Iterator[Path]:
    """A folder to write a result in. End the block with `write_summary`."""
    check_destination(folder)
    folder.mkdir(parents=True, exist_ok=True)
    with _staging(folder) as staging:
        yield staging
        for written in staging.iterdir():
            _flush(written)
        with _locked(folder), _uninterrupted():
            _move_into_place(folder)
            _refuse_foreign_files(folder, [written.name for written in staging.iterdir()])
            staging.rename(folder / READY)
            _move_into_place(folder)


def write_summary(staging: Path, summary: dict[str, Any]) -> None:
    """Write `summary.json` as strict JSON, with its format and the files beside it."""
    files = sorted({SUMMARY, *(path.name for path in staging.iterdir())})
    content = plain({"format": FORMAT, **summary, "files": files})
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
    (staging / SUMMARY).write_text(text + "\n", encoding="utf-8", errors="replace")


def plain(value: Any) -> Any:
    """Nested data as JSON's own types, with None for a number that is not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not abs(value) < float("inf"):
        return None
    return value


def finish_interrupted_move(folder: Path) -> None:
    """Put in place a complete result whose run was killed while it moved the files."""
    if (folder / READY).is_dir():
        with _locked(folder), _uninterrupted():
            _move_into_place(folder)


def _move_into_place(folder: Path) -> None:
    ready = folder / READY
    if not ready.is_dir():
        return
    if (ready / SUMMARY).exists():
        if (folder / SUMMARY).exists():
            (folder / SUMMARY).replace(ready / _EARLIER_SUMMARY)
        new = _listed_files(ready / SUMMARY)
        for name in _listed_files(ready / _EARLIER_SUMMARY) - new:
            _remove_stale_side_files(folder / name)
            (folder / name).unlink(missing_ok=True)
        for name in sorted(new, key=lambda name: name == SUMMARY):
            if (ready / name).exists():
                _remove_stale_side_files(folder / name)
                (ready / name).replace(folder / name)
    shutil.rmtree(ready)


def _remove_stale_side_files(path: Path) -> None:
    """A GIS keeps a raster's pyramids and statistics beside it, and would go on showing those."""
    if path.suffix.lower() not in (".tif", ".tiff"):
        return
    for ending in (".ovr", ".ovr.aux.xml", ".aux.xml", ".msk", ".msk.ovr", ".aux"):
        path.with_name(path.name + ending).unlink(missing_ok=True)
    for older in (path.with_suffix(".aux"), path.with_suffix(".rrd")):  # ERDAS's, but not LaTeX's
        with suppress(OSError), older.open("rb") as file:
            head = file.read(1 << 20)
            if head.startswith(b"EHFA_HEADER_TAG") and os.fsencode(path.name) in head:
                older.unlink()


def _listed_files(summary: Path) -> set[str]:
    try:
        content = json.loads(summary.read_text(encoding="utf-8"))
        names = content["files"] if "format" in content else []
        return {name for name in names if name == Path(name).name and name not in ("", "..")}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _refuse_foreign_files(folder: Path, names: Iterable[str]) -> None:
    ours = _listed_files(folder / SUMMARY)
    names = set(names)
    earlier, coming = ([kind for file, kind in _KINDS.items() if file in s] for s in (ours, names))
    if earlier and coming and earlier != coming:
        raise InputError(
            f"{folder} holds {earlier[0]}, which {coming[0]} would replace. Choose another "
            "folder (--out)."
        )
    foreign = sorted({name for name in names if os.path.lexists(folder / name)} - ours)
    if foreign:
        raise InputError(
            f"{folder} holds {', '.join(foreign)}, which no result of rtfem lists as its own and "
            "a new one would replace. Move that away, or choose another folder (--out)."
        )


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """A hidden folder, locked while in use. Unlocked ones were left by killed runs."""
    with _locked(folder):
        for abandoned in folder.glob(_UNFINISHED + "*"):
            with suppress(OSError), _opened(abandoned) as descriptor:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(abandoned)
        staging = Path(tempfile.mkdtemp(prefix=_UNFINISHED, dir=folder))
        held = os.open(staging, os.O_RDONLY)
        _lock(held)
    try:
        yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        os.close(held)


@contextmanager
def _opened(path: Path) -> Iterator[int]:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _lock(descriptor: int) -> None:
    with suppress(OSError):  # some cluster file systems have no locks
        fcntl.flock(descriptor, fcntl.LOCK_EX)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    with _opened(folder) as descriptor:
        _lock(descriptor)
        yield


def _flush(path: Path) -> None:
    with _opened(path) as descriptor:
        os.fsync(descriptor)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a polite kill until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, _: held.append(received))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler or signal.SIG_DFL)
        for received in held:
            signal.raise_signal(received)
