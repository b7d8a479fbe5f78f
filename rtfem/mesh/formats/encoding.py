"""Mesh files that are text, in whatever encoding, as the UTF-8 that parsers expect."""

import re
import unicodedata
from codecs import BOM_UTF8
from pathlib import Path

from rtfem.tables.text import MAX_BYTES, read_text

_LONE_RETURN = re.compile(rb"\r(?!\n)")


def as_utf8(path: Path, data: bytes, warnings: list[str] | None = None) -> bytes:
    """The text file `path`, whose bytes are `data`. A guessed code page adds to `warnings`."""
    is_wide = b"\0" in data[:64]
    if len(data) > MAX_BYTES and not is_wide:  # more than `read_text` takes
        data = data if data.isascii() else decoded(data.removeprefix(BOM_UTF8)).encode()
    elif is_wide or not data.isascii():
        notes: list[str] = []
        data = read_text(path, notes.append).encode()
        if warnings is not None:
            warnings += [note.replace(str(path), "it", 1) for note in notes]
    return _LONE_RETURN.sub(b"\n", data) if _LONE_RETURN.search(data, 0, 4096) else data


def decoded(text: bytes) -> str:
    """UTF-8, or else the Western code page: a few names are too little to tell another by."""
    try:
        return unicodedata.normalize("NFC", text.decode())
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")
