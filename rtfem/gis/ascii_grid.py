"""ESRI ASCII grids, read strictly.

GDAL's reader takes a mistyped value for zero and shifts the grid when a value is missing, both
without a word. So GDAL is left only the files beside the grid.
"""

import codecs
import html
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.base.memory import machine_memory
from rtfem.tables.text import MAX_BYTES, read_text

_KEYS = r"ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|d[xy]|nodata(?:_value)?"
_HEADER_LINE = re.compile(rf"\s*({_KEYS})[ \t]+(\S+)", re.IGNORECASE)
_BLOCK = 4_000_000  # characters parsed at a time


def is_ascii_grid(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(400).replace(b"\0", b"")
    for mark in (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        head = head.removeprefix(mark)
    return bool(_HEADER_LINE.match(head.decode("latin-1")))


class AsciiGrid:
    """The shape, affine transform and values of a grid."""

    def __init__(self, path: Path) -> None:
        size = path.stat().st_size
        if 10 * size > machine_memory():
            raise InputError(f"{path} is too large to read as text. Convert it to GeoTIFF.")
        text = read_text(path) if size <= MAX_BYTES else path.read_text("utf-8-sig", "replace")
        # Programs in many locales write decimal commas, and never between the values.
        if "." not in text:
            text = text.replace(",", ".")
        header, position = {}, 0
        while line := _HEADER_LINE.match(text, position):
            key = line[1].lower().replace("centre", "center").removesuffix("_value")
            header[key], position = _numbers(line[2], path)[0], line.end()
        try:
            self.shape = int(header["nrows"]), int(header["ncols"])
            dx, dy = (header[key if key in header else "cellsize"] for key in ("dx", "dy"))
            west, south = (
                header[f"{axis}llcenter"] - step / 2
                if f"{axis}llcenter" in header
                else header[f"{axis}llcorner"]
                for axis, step in (("x", dx), ("y", dy))
            )
        except KeyError as key:
            raise InputError(f"{path} lacks {key} in its header. Export it again.") from None
        except (ValueError, OverflowError):
            raise InputError(f"{path}: ncols and nrows must be whole numbers.") from None
        if not (min(*self.shape, dx, dy) > 0 and np.isfinite([dx, dy, west, south]).all()):
            raise InputError(f"{path}: ncols, nrows and cellsize must be above zero.")
        self.transform = (dx, 0.0, west, 0.0, -dy, south + self.shape[0] * dy)
        self._path, self._body = path, text[position:]
        self._no_data = header.get("nodata", np.nan)

    @cached_property
    def _values(self) -> Floats:
        path, text, position = self._path, self._body, 0
        blocks = [np.empty(0)]
        while position < len(text):
            end = text.find("\n", position + _BLOCK) + 1 or len(text)
            blocks.append(_numbers(text[position:end], path))
            position = end
        values = np.concatenate(blocks)
        if len(values) != self.shape[0] * self.shape[1]:
            raise InputError(
                f"{path} holds {len(values)} values, and its header promises {self.shape[0]} rows "
                f"of {self.shape[1]}. Export it again."
            )
        # The header often gives the mark with more digits than the values do.
        values[np.isclose(values, self._no_data, rtol=1e-6, atol=0)] = np.nan
        return values.reshape(self.shape)

    def read(self, rows: slice, columns: slice) -> Floats:
        return self._values[rows, columns]


def _numbers(text: str, path: Path) -> Floats:
    words = text.translate(str.maketrans("dD−", "ee-")).split()  # Fortran writes 1.5D-3
    try:
        return np.array(words, dtype=float)
    except ValueError as error:
        word = str(error).rpartition(": ")[2][:60]
        raise InputError(
            f"{path}: {word} is not a number. Separate the values by spaces, use one decimal mark "
            "throughout, and mark gaps with the NODATA_value."
        ) from None


@contextmanager
def side_files(path: Path) -> Iterator[Any]:
    """A rasterio dataset of one pixel, with the .prj and the .aux.xml of the grid at `path`."""
    from rasterio.io import MemoryFile

    one_pixel = b"ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 2\n0.5\n"
    wanted = {f"{path.stem}.prj": "grid.prj", f"{path.name}.aux.xml": "grid.asc.aux.xml"}
    in_folder = {beside.name.lower(): beside for beside in path.absolute().parent.iterdir()}
    texts = {}
    for name, own_name in wanted.items():
        beside = (
            path.with_name(name) if path.with_name(name).exists() else in_folder.get(name.lower())
        )
        if beside is not None and (text := read_text(beside).strip()):
            texts[own_name] = text
    # GDAL takes a grid's coordinate system only from a .prj.
    if stated := re.search(r"<SRS[^>]*>([^<]+)", texts.get("grid.asc.aux.xml", "")):
        texts.setdefault("grid.prj", html.unescape(stated[1]))
    with ExitStack() as stack:
        grid = stack.enter_context(MemoryFile(one_pixel, filename="grid.asc"))
        folder = Path(grid.name).parent.name
        for name, text in texts.items():
            stack.enter_context(MemoryFile(text.encode(), dirname=folder, filename=name))
        yield stack.enter_context(grid.open(driver="AAIGrid"))
