"""ESRI ASCII grids, read strictly.

GDAL's reader takes a mistyped value for zero and shifts the grid when a value is missing, both
without a word.
"""

import codecs
import re
from pathlib import Path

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
    """The values, affine transform and coordinate system of a grid."""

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
        values[np.isclose(values, header.get("nodata", np.nan), rtol=1e-6, atol=0)] = np.nan
        self._values = values.reshape(self.shape)
        self.crs = _projection_beside(path)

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


def _projection_beside(path: Path) -> str | None:
    from rasterio import Env
    from rasterio.io import MemoryFile

    for suffix in (".prj", ".PRJ"):
        beside = path.with_suffix(suffix)
        if beside.is_file() and (text := read_text(beside).strip()):
            # GDAL also knows ArcInfo's older form, but only as the companion of a grid.
            one_pixel = b"ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 2\n0\n"
            with Env(), MemoryFile(one_pixel, filename="grid.asc") as grid:
                folder = Path(grid.name).parent.name
                with (
                    MemoryFile(text.encode(), dirname=folder, filename="grid.prj"),
                    grid.open(driver="AAIGrid") as dataset,
                ):
                    return dataset.crs.to_wkt(version="WKT2_2019") if dataset.crs else None
    return None
