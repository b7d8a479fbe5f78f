"""Arrays in a Fortran format such as (1P10E12.4), in free format, or in binary."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.modflow.mf2005.text import InputFile

_GROUP = re.compile(r"(\d{0,6})\(([^()]*)\)")
_ITEM = re.compile(
    r"(?:(-?\d+)p)?(?:(\d{0,6})(?:es|en|[idefg])(\d{1,3})(?:\.(\d+)(?:e\d+)?)?|(\d*)x|b[nz]|)"
)


@dataclass(frozen=True)
class _Field:
    start: int
    width: int
    decimals: int  # the digits that count as decimals in a number without a point
    scale: int  # a number without an exponent is divided by ten to this power


def read_array(
    file: InputFile, form: str, shape: tuple[int, int], what: str, integers: bool = False
) -> Floats:
    """The array that starts at the file's place, flattened. Each row starts on a new line.

    Parameters
    ----------
    file : InputFile
    form : str
        In lower case: "(free)", "(binary)" or a Fortran format.
    shape : pair of int
        Its rows and columns.
    what : str
        Its name, for errors.
    integers : bool
        Whether a binary array holds integers.
    """
    rows, columns = shape
    if form == "(binary)":
        return _binary(file, shape, what, integers)
    if form == "(free)":
        return np.concatenate([file.values(columns, what) for _ in range(rows)])
    fields = _fields_of(file, form)[:columns]
    return np.concatenate([_fixed_row(file, fields, columns, what) for _ in range(rows)])


def skip_array(
    file: InputFile, form: str, shape: tuple[int, int], what: str, integers: bool = False
) -> None:
    """Move past the array that `read_array` would read, without making numbers of it."""
    rows, columns = shape
    if form == "(binary)":
        _binary(file, shape, what, integers)
    elif form == "(free)":
        for _ in range(rows):
            file.fields(columns, what)
    else:
        for _ in range(rows * -(-columns // len(_fields_of(file, form)))):
            file.raw_line(what)


def _fields_of(file: InputFile, form: str) -> tuple[_Field, ...]:
    fields = _fields(form.replace(" ", ""))
    if not fields:
        raise file.error(f"has an array in the format '{form.upper()}', which rtfem cannot read")
    return fields


@cache
def _fields(form: str) -> tuple[_Field, ...]:
    """Those of one line, or none if the format is not understood."""
    form = form[: form.rfind(")") + 1]
    if not form.startswith("("):
        return ()
    while (plain := _GROUP.sub(lambda m: f",{m[2]}," * int(m[1] or 1), form)) != form:
        form = plain
    fields, start, scale = [], 0, 0
    for item in form.split(","):
        if not (match := _ITEM.fullmatch(item)):
            return ()
        power, repeats, width, decimals, spaces = match.groups()
        scale = scale if power is None else int(power)
        start += 0 if spaces is None else int(spaces or 1)
        real = "i" not in item
        for _ in range(int(repeats or 1) if width else 0):
            fields.append(_Field(start, int(width), real * int(decimals or 0), real * scale))
            start += int(width)
    return tuple(fields)


def _fixed_row(file: InputFile, fields: tuple[_Field, ...], columns: int, what: str) -> Floats:
    texts: list[bytes] = []
    while len(texts) < columns:
        line, wanted = file.raw_line(what), fields[: columns - len(texts)]
        # Fortran fills a short line with zeros, but one without an end of line was cut.
        if file.position > len(file.content) and len(line) < wanted[-1].start + wanted[-1].width:
            raise file.cut_off(what)
        if b"," not in line:
            texts += [line[field.start : field.start + field.width] for field in wanted]
            continue
        early = 0  # a comma ends a field early
        for field in wanted:
            text, comma, _ = line[field.start - early :][: field.width].partition(b",")
            early += field.width - len(text) - 1 if comma else 0
            texts.append(text)
    values = file.numbers(texts, what)
    if fields[-1].scale or (fields[-1].decimals and b"".join(texts).count(b".") < columns):
        for column, text in enumerate(texts):
            field = fields[column % len(fields)]
            exponent = re.search(rb"[\d.][edED+-]", text)
            values[column] /= 10.0 ** (
                field.decimals * (b"." not in text) + field.scale * (not exponent)
            )
    return values


def _binary(file: InputFile, shape: tuple[int, int], what: str, integers: bool) -> Floats:
    """A record of a head file: in either precision, and with or without Fortran's markers."""
    content, size = file.content, shape[0] * shape[1]
    for marker, real in [(0, 4), (0, 8), (4, 4), (4, 8)]:
        dimensions = file.position + marker + 24 + 2 * real
        if content[dimensions : dimensions + 8] == np.array(shape[::-1], "<i4").tobytes():
            start = dimensions + 12 + 2 * marker
            break
    else:
        if len(content) - file.position < 4 * size:
            raise file.cut_off(what)
        raise file.error(f"does not hold {what} as a binary array of this grid")
    kind = np.dtype("<i4" if integers else f"<f{real}")
    file.position = start + size * kind.itemsize + marker
    if file.position > len(content):
        raise file.cut_off(what)
    values = np.frombuffer(content, kind, size, start).astype(float)
    if not np.isfinite(values).all():
        raise file.error(f"has values that are not numbers in {what}")
    return values
