"""The one decoder of text files, whichever program saved them."""

import codecs
import re
import unicodedata
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from rtfem.base.errors import InputError
from rtfem.base.files import require_file

MAX_BYTES = 64_000_000

# UTF-32 goes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
OFFICE_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_DECLARED = re.compile(rb"<\?xml[^>]{0,80}encoding=[\"']([\w-]+)")


def read_text(path: str | PathLike[str], warn: Callable[[str], None] | None = None) -> str:
    """The text of a file, in composed Unicode and with ``\\n`` for every line ending.

    Parameters
    ----------
    path
        A file of at most 64 MB in UTF-8, UTF-16, UTF-32 or a Windows code page.
    warn
        Called with a message if the encoding had to be guessed.
    """
    path = Path(path)
    require_file(path)
    with path.open("rb") as file:
        too_large = path.stat().st_size > MAX_BYTES
        content = b"" if too_large else file.read(MAX_BYTES + 1)  # a pipe has no size
    if too_large or len(content) > MAX_BYTES:
        raise InputError(
            f"{path} is larger than {MAX_BYTES // 1_000_000} MB, the limit for a text file. "
            "Save only the part that is needed."
        )
    if content.startswith(OFFICE_SIGNATURES):
        raise InputError(
            f"{path} is a workbook or an archive, not text. Save it as CSV or plain text."
        )
    text, guess = _decode(content, path)
    text = text.rstrip("\x00\x1a")  # the padding of loggers, and DOS's end-of-file mark
    if _CONTROL.search(text):
        raise InputError(f"{path} is a binary file, not text. Save it as CSV or plain text.")
    if guess and warn:
        example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
        warn(
            f"{path} is not valid UTF-8 and was read as {guess}"
            + (f", which gives '{example[0]}'" if example else "")
            + ". If letters look wrong, save it as UTF-8."
        )
    text = _INVISIBLE.sub("", re.sub("\r+\n|\r", "\n", text))
    return unicodedata.normalize("NFC", text)


def csv_text(text: str) -> str:
    """A name for a CSV cell, which a spreadsheet shows and never runs as a formula."""
    runs = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + text if runs else text


def folded(text: str) -> str:
    """Text without letter case, accents, spaces and punctuation, for comparing names."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def _decode(content: bytes, path: Path) -> tuple[str, str | None]:
    """The text, and the name of its encoding if that is a guess."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding := marked or _wide_encoding(content):
        try:
            return content.decode(encoding), None
        except UnicodeDecodeError as error:
            raise InputError(
                f"{path} is binary or damaged: it begins as {encoding.upper()} text, which byte "
                f"{error.start} is not. Save it again as UTF-8 text."
            ) from None
    declared = _DECLARED.match(content)
    for encoding in ["utf-8", *([declared[1].decode()] if declared else [])]:
        try:
            return content.decode(encoding), None
        except (UnicodeError, LookupError):
            continue
    lenient = content.decode("utf-8", errors="replace")
    damaged = lenient.count("\ufffd")
    if len(lenient) - len(lenient.encode("ascii", errors="ignore")) > 4 * damaged:
        return lenient, f"UTF-8 with {damaged} damaged character(s)"
    encoding = _code_page(content)
    return content.decode(encoding, errors="replace"), encoding


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, told by where the zero bytes of ASCII letters fall."""
    head = content.rstrip(b"\x00")[:4096]
    zeros = [head[place::4].count(0) > len(head) / 12 for place in range(4)]
    return {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))


def _code_page(content: bytes) -> str:
    # A few accents or degree signs are too little for statistics, and most often Western.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = [line for line in content[:1_000_000].splitlines() if not line.isascii()]
    best = from_bytes(b"\n".join(lines[:200]), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
