"""The discretisation packages DIS, DISV and DISU."""

import re
from itertools import chain
from math import prod

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.memory import require_memory_for_cells
from rtfem.modflow.files import existing_file
from rtfem.modflow.geometry import (
    Faces,
    numbered_grid,
    placed,
    selected,
    structured_grid,
    vertex_grid,
)
from rtfem.modflow.mf6.arrays import arrays_of, required
from rtfem.modflow.mf6.blocks import InputFile, words
from rtfem.modflow.mf6.lists import counted, numbers_of
from rtfem.modflow.simulation import Direction, Grid, Outlines

_OPTIONS = ("length_units", "xorigin", "yorigin", "angrot", "crs", "vertical_offset_tolerance")
_ARRAYS = ("delr", "delc", "top", "botm", "bot", "area", "idomain")
_LENGTH_UNITS = {"feet": "ft", "meters": "m", "centimeters": "cm"}


def length_unit(file: InputFile) -> str | None:
    """The unit of length that a discretisation package states."""
    if "length_units" not in file.options:
        return None
    return _LENGTH_UNITS.get(file.option_word("length_units").lower())


def read_grid(file: InputFile, kind: str, name: str, first_cell: int) -> tuple[Grid, Faces]:
    """The grid of the model `name` from its package of the `kind` "dis", "disv" or "disu"."""
    file.expect(_OPTIONS, ("griddata", "vertices", "cell2d", "connectiondata"))
    block = file.block("griddata")
    arrays = arrays_of(block, _ARRAYS)
    origin = file.option_number("xorigin", 0.0), file.option_number("yorigin", 0.0)
    position = origin, file.option_number("angrot", 0.0), _crs(file)

    def array(key: str, size: int, layers: int = 1) -> Floats:
        if key == "idomain" and key not in arrays:
            return np.ones(size)
        return required(arrays, key, block).values(size, layers)

    if kind == "disu":
        size = file.dimension("nodes")
        require_memory_for_cells(size)
        top, bottom, area, idomain = (array(key, size) for key in ("top", "bot", "area", "idomain"))
        grid = numbered_grid(name, (size,), top, bottom, area, idomain.astype(int), first_cell)
        outlines = _outlines(file, size) if file.dimension("nvert", 0) else None
        return placed(grid, outlines, *position), _listed_faces(file, grid)

    layers = file.dimension("nlay")
    plan = [file.dimension(key) for key in (("nrow", "ncol") if kind == "dis" else ("ncpl",))]
    size = prod(plan)
    require_memory_for_cells(layers * size)
    top, botm = array("top", size), array("botm", layers * size, layers)
    domain = array("idomain", layers * size, layers).astype(int)
    if kind == "dis":
        delr, delc = array("delr", plan[1]), array("delc", plan[0])
        return structured_grid(name, delr, delc, top, botm, domain, first_cell, *position)
    outlines = _outlines(file, size)
    grid, faces = vertex_grid(name, outlines, top, botm, domain, first_cell)
    return placed(grid, outlines, *position), faces


def _crs(file: InputFile) -> str | None:
    """The option CRS, or else the EPSG code that ModelMuse and flopy leave beside a model."""
    if "crs" in file.options:
        return " ".join(file.options["crs"])
    reference = existing_file(file.folder, "usgs.model.reference")
    code = reference and re.search(rb"(?im)^\s*epsg\s+([1-9]\d+)", reference.read_bytes())
    return f"EPSG:{int(code[1])}" if code else None


def _outlines(file: InputFile, count: int) -> Outlines:
    block = file.block("vertices")
    lines = block.lines()
    counted(block, lines, file.dimension("nvert"))
    vertices = numbers_of(block, lines, 3)[:, 1:]

    block = file.block("cell2d")
    lines = block.lines()
    counted(block, lines, count)
    table = numbers_of(block, lines, 4)
    sizes = table[:, 3].astype(int)
    listed = (words(line)[4 : 4 + size] for line, size in zip(lines, sizes.tolist(), strict=True))
    try:
        corners = np.array(list(map(int, chain.from_iterable(listed)))) - 1
    except ValueError:
        raise block.error("has a vertex that is not a whole number") from None
    if sizes.min() < 3 or len(corners) != sizes.sum():
        raise block.error("has a cell with too few vertices")
    if corners.min() < 0 or corners.max() >= len(vertices):
        raise block.error(f"names a vertex outside 1 to {len(vertices)}")
    ends = np.cumsum(sizes)
    closed = corners[ends - 1] == corners[ends - sizes]
    return Outlines(
        vertices=vertices,
        corners=np.delete(corners, ends[closed] - 1),
        starts=np.concatenate([[0], np.cumsum(sizes - closed)]),
        centres=table[:, 1:3],
    )


def _listed_faces(file: InputFile, grid: Grid) -> Faces:
    """The faces of DISU, which lists each from both sides, after an entry for the node itself."""
    block, size, count = file.block("connectiondata"), grid.shape[0], file.dimension("nja")
    arrays = arrays_of(block, ("iac", "ja", "ihc", "cl12", "hwva", "angldegx"))
    entries = required(arrays, "iac", block).values(size).astype(int)
    ja, ihc, length, width = (
        required(arrays, key, block).values(count) for key in ("ja", "ihc", "cl12", "hwva")
    )
    angle = arrays["angldegx"].values(count) if "angldegx" in arrays else np.full(count, np.nan)
    if entries.min() < 1 or entries.sum() != count:
        raise block.error(f"has an IAC that does not add up to NJA, {count}")
    node, other = np.repeat(np.arange(size), entries), np.abs(ja).astype(int) - 1
    other[np.cumsum(entries) - entries] = np.arange(size)
    key, reverse = node * size + other, other * size + node
    order = np.argsort(key)
    twin = order[np.searchsorted(key[order], reverse).clip(max=count - 1)]
    lone = np.flatnonzero((key[twin] != reverse) | (other < 0) | (other >= size))
    if len(lone):
        first, second = node[lone[0]] + 1, other[lone[0]] + 1
        raise block.error(f"connects node {first} to {second}, but not {second} to {first}")
    faces = Faces(
        first=grid.cell_of_node[node],
        second=grid.cell_of_node[other],
        direction=ihc.astype(np.int8),
        first_length=length,
        second_length=length[twin],
        width=(width + width[twin]) / 2,
        angle=np.where(ihc == Direction.VERTICAL, 0, np.radians(angle)),
    )
    return selected(faces, (faces.first >= 0) & (faces.first < faces.second))
