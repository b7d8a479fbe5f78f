"""A case file's text to TOML tables, and its paths to files."""

import re
import tomllib
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rtfem.base.errors import InputError
from rtfem.tables.text import read_text

MAX_CHARACTERS = 1_000_000
# What word processors and web pages put in place of plain characters.
_TYPOGRAPHY = str.maketrans("“”„‘’−–\u00a0\u202f\u2009", '"""\'\'--   ')
_HINTS = (
    (r"\\", "In a path write / for \\, or put the path in single quotes."),
    (r"=\s*[-+]?\d+,\d", "Write decimals with a point."),
    (r"=\s*[-+]?(\.\d|\d+\.(\D|$))", "Write a digit on both sides of a decimal point."),
    (r"=\s*[-+\d.eE]+\s*[^\s\d#,}\]]", 'Put a number and its unit in quotes: "5 m/day".'),
    (r"=\s*[^\W\d]", "Put text in quotes."),
    (r"^\s*(\[[^\"']*[^\w.\-\]\"'][^\"']*\]|[^=\"'\[]*[^\w\s=-][^=]*=)", "Put the name in quotes."),
)


def read_document(
    path: Path, warn: Callable[[str], None], parse_float: Callable[[str], Any] = float
) -> dict[str, Any]:
    text = read_text(path, warn)
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            f"a case file may have {MAX_CHARACTERS:,} characters. Put long lists of wells or "
            "points in a table, and name it under `points`."
        )
    try:
        return _parsed(text, parse_float)
    except tomllib.TOMLDecodeError:
        tidied = _with_quoted_names(text.translate(_TYPOGRAPHY))
    try:
        return _parsed(tidied, parse_float)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explained(error, text.split("\n"))) from None


def _parsed(text: str, parse_float: Callable[[str], Any]) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=parse_float)
    except RecursionError:
        raise InputError("its brackets are nested too deeply.") from None


def _with_quoted_names(text: str) -> str:
    """TOML wants quotes around a name with an accent or a space, and people leave them out."""
    name = r"[^\W_][\w -]*?"
    text = re.sub(rf"(?m)^([ \t]*\[\w+\.)({name})[ \t]*\]", r'\1"\2"]', text)
    return re.sub(rf"(?m)^([ \t]*)({name})[ \t]*=(?!=)", r'\1"\2" =', text)


def _explained(error: tomllib.TOMLDecodeError, lines: list[str]) -> str:
    found = re.search(r"at line (\d+)", str(error))
    if not found:
        return f"it is not valid TOML: {error}. Look for a quote or a bracket left open."
    line, reason = lines[int(found[1]) - 1].strip()[:200], str(error).split(" (at")[0]
    hints = [hint for pattern, hint in _HINTS if re.search(pattern, line, re.ASCII)]
    cure = "Give each key and table once." if re.search("twice|overwrite", reason) else ""
    cure = cure or "".join(hints[:1])
    return f"line {found[1]} is not valid TOML ({reason}): {line}  {cure}".strip()


def resolved(folder: Path, written: str, key: str) -> Path:
    """A path of the case file, also as Windows or macOS spell it."""
    if not written.isprintable():
        raise InputError(f"{key}: the path holds a \\ that TOML reads as a code. Write / for it.")
    portable = written.replace("\\", "/")
    spellings = [written, portable, unicodedata.normalize("NFD", portable)]
    paths = [folder / Path(spelling).expanduser() for spelling in spellings]
    found = next((path for path in paths if path.exists()), None)
    if found is None:
        raise InputError(
            f"{key}: the file {paths[1]} does not exist. Paths count from the case file's folder."
        )
    return found
