"""What every package's reader needs: the grid's shape, and the ways to read arrays and lists.

Arrays and lists come as functions. Making one only moves past its numbers, and calling it reads
them, so the periods that a baseline does not need cost little.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.modflow.mf6.blocks import words
from rtfem.modflow.mf2005.formats import read_array, skip_array
from rtfem.modflow.mf2005.names import NameFile
from rtfem.modflow.mf2005.text import InputFile, in_columns
from rtfem.modflow.support import Support

type Deferred[T] = Callable[[], T]


@dataclass(frozen=True)
class ListLayout:
    """The columns of a list."""

    what: str
    columns: int  # with those of the layer, row and column
    scaled: slice  # the columns that SFAC and a parameter's value multiply
    auxiliary: tuple[str, ...] = ()
    always_free: bool = False


@dataclass
class Model:
    """A model while its files are read."""

    names: NameFile
    support: Support
    shape: tuple[int, int, int]
    free: bool = True  # whether BAS6 says FREE
    multipliers: dict[str, Floats] = field(default_factory=dict)
    zones: dict[str, Floats] = field(default_factory=dict)
    parameter_values: dict[str, float] = field(default_factory=dict)  # those of PVAL

    def array(self, file: InputFile, what: str, shape: tuple[int, int] | None = None) -> Floats:
        """The array whose control line is next, flattened. By default it covers one layer."""
        return self.deferred_array(file, what, shape)()

    def integers(self, file: InputFile, what: str, shape: tuple[int, int] | None = None) -> Floats:
        """As `array`, for one that MODFLOW reads as integers."""
        return self.deferred_array(file, what, shape, integers=True)()

    def deferred_array(
        self,
        file: InputFile,
        what: str,
        shape: tuple[int, int] | None = None,
        integers: bool = False,
    ) -> Deferred[Floats]:
        """As `array`, to be read later."""
        shape, line = shape or self.shape[1:], file.line(what)
        row = words(line)
        keyword, source, name = (row or [""])[0].lower(), file, None
        if keyword in ("constant", "internal", "external", "open/close"):
            at = 1 if keyword in ("constant", "internal") else 2
            factor, constant = file.number(row, at, what), keyword == "constant"
            form = _format(row[at + 1 :])
            if keyword == "external":
                source = self.names.unit(int(file.number(row, 1, what)), file)
            name = row[1] if keyword == "open/close" else None
        else:
            if not line.strip() and file.ended:
                raise file.cut_off(what)
            unit, factor = file.numbers(in_columns(line, 2), f"the line that introduces {what}")
            constant, form = unit == 0, "(binary)" if unit < 0 else line[20:40].strip().lower()
            if not constant:
                source = self.names.unit(abs(int(unit)), file)
        if constant:
            return lambda: np.full(shape[0] * shape[1], factor)
        start = source.bookmark()
        if name is None:
            skip_array(source, form, shape, what, integers)

        def read() -> Floats:
            at = self.names.open(name, file, form == "(binary)") if name else start.bookmark()
            return read_array(at, form, shape, what, integers) * (factor or 1)  # 0 means none

        return read

    def deferred_list(self, file: InputFile, count: int, layout: ListLayout) -> Deferred[Floats]:
        """The `count` rows of the list that is next, scaled by its SFAC."""
        if count == 0:
            return lambda: np.empty((0, layout.columns))
        source, keyword = file, file.next_word()
        if keyword == "open/close":
            row = [*words(file.line(layout.what)), "", ""]
            binary = row[2].lower() == "(binary)"
            return lambda: self._list(self.names.open(row[1], file, binary), count, layout)
        if keyword == "external":
            unit = file.number(file.words(layout.what), 1, layout.what)
            source = self.names.unit(int(unit), file)
        start = source.bookmark()
        if source.binary:
            self._list(source, count, layout)
        else:
            for _ in range(count + (source.next_word() == "sfac")):
                source.line(layout.what)
        return lambda: self._list(start.bookmark(), count, layout)

    def nodes(self, file: InputFile, places: Floats, what: str) -> Ints:
        """The nodes at rows of layer, row and column, which count from 1."""
        outside = ((places < 1) | (places > self.shape) | (places % 1 != 0)).any(axis=1)
        if outside.any():
            cell = ", ".join(f"{i:g}" for i in places[outside.argmax()])
            raise file.fault(f"has the cell ({cell}) in {what}, but the grid is {self.shape}")
        return np.ravel_multi_index(tuple(places.astype(int).T - 1), self.shape)

    def _list(self, file: InputFile, count: int, layout: ListLayout) -> Floats:
        what, columns, factor = layout.what, layout.columns, 1.0
        if file.binary:
            start, size = file.position, count * (columns + len(layout.auxiliary))
            file.position += 4 * size
            if file.position > len(file.content):
                raise file.cut_off(what)
            table = np.frombuffer(file.content, "<f4", size, start).reshape(count, -1)
            if not np.isfinite(table).all():
                raise file.error(f"has values that are not numbers in {what}")
            return table[:, :columns].astype(float)
        if file.next_word() == "sfac":
            factor = file.number(file.words(what), 1, what)
        width = columns + ("auxsfac" in layout.auxiliary) * len(layout.auxiliary)
        table = np.empty((min(count, len(file.content)), width))
        for index in range(count):
            line = file.line(what)
            if self.free or layout.always_free:
                row = words(line)[:width]
            else:
                row = in_columns(line, columns) + words(line[10 * columns :])[: width - columns]
                if file.position > len(file.content) and not row[columns - 1].strip():
                    raise file.cut_off(what)
            if len(row) < width:
                raise file.lacks(what)
            table[index] = file.numbers(row, what)
        table[:, layout.scaled] *= factor
        if width > columns:
            table[:, layout.scaled] *= table[:, [columns + layout.auxiliary.index("auxsfac")]]
        return table[:, :columns]


def _format(row: list[str]) -> str:
    """The format among the last words of a control line, where its commas may have split it."""
    form = ""
    for word in row:
        form += "," * bool(form) + word.lower()
        if form.count("(") <= form.count(")"):
            break
    return form
