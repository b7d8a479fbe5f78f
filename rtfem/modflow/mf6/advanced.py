"""What SFR, LAK, MAW and UZF share: numbered features, and settings that hold until changed."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rtfem.base.arrays import Floats, Ints
from rtfem.modflow.mf6.blocks import Block, InputFile
from rtfem.modflow.mf6.lists import cells_of, counted, names_of
from rtfem.modflow.mf6.model import FlowModel
from rtfem.modflow.mf6.series import Interval, SeriesFiles
from rtfem.modflow.mf6.stresses import auxiliary_names
from rtfem.modflow.packages import Package
from rtfem.modflow.periods import averaged


@dataclass(frozen=True)
class Table:
    """The rows of a block, whose values may name time series."""

    block: Block
    rows: list[list[str]]
    series: SeriesFiles

    @classmethod
    def numbered(cls, block: Block, count: int, series: SeriesFiles) -> "Table":
        """A block with one row for each of `count` features, put in the order of their numbers."""
        rows = block.rows()
        counted(block, rows, count)
        by_number = {block.index(row, 0, count): row for row in rows}
        if len(by_number) < count:
            raise block.error("gives the same number twice")
        return cls(block, [by_number[number] for number in range(count)], series)

    def numbers(self, column: int, interval: Interval | None = None) -> Floats:
        """A column. With an `interval`, it may name time series."""
        if interval is None:
            return np.array([self.block.number(row, column) for row in self.rows])
        return np.array([self.series.number(word, interval) for word in self.words(column)])

    def positive(self, column: int, name: str, interval: Interval | None = None) -> Floats:
        """A column that must be positive."""
        values = self.numbers(column, interval)
        if (values <= 0).any():
            row = " ".join(self.rows[values.argmin()])
            raise self.block.error(f"has a {name} that is not positive in the line '{row}'")
        return values

    def indices(self, column: int, count: int) -> Ints:
        """A column of numbers from 1 to `count`, as indices from 0."""
        return np.array([self.block.index(row, column, count) for row in self.rows], int)

    def words(self, column: int, known: Collection[str] | None = None) -> NDArray[np.str_]:
        """A column in lower case."""
        found = [self.block.word(row, column).lower() for row in self.rows]
        for word in found:
            if known is not None and word not in known:
                raise self.block.error(f"has '{word}' for one of {', '.join(known).upper()}")
        return np.array(found, str)

    def cells(self, column: int, model: FlowModel, active: bool = True) -> Ints:
        """The cells whose indices start at a column."""
        indices = [self.numbers(column + i) for i in range(len(model.grid.shape))]
        return cells_of(self.block, model.grid, np.column_stack(indices), active)

    def boundnames(self, column: int, auxiliary: bool = True) -> NDArray[np.str_] | None:
        """The names in `column`, or after the `auxiliary` values that start there."""
        file = self.block.file
        if "boundnames" not in file.options:
            return None
        return names_of(self.rows, column + auxiliary * len(auxiliary_names(file)))


class Settings:
    """The lines `number keyword values` of the PERIOD blocks, as they stand in one period."""

    def __init__(self, file: InputFile, known: Collection[str], series: SeriesFiles) -> None:
        self.interval: Interval = (0.0, 0.0)
        self._file, self._known, self._series = file, known, series
        self._latest: dict[str, dict[tuple[str, ...], tuple[Block, list[str]]]] = {}
        self._blocks_read = 0

    def advance(self, period: int, interval: Interval) -> None:
        """Take in the blocks up to `period`."""
        blocks = self._file.periods_until(period)
        for block in blocks[self._blocks_read :]:
            for row in block.rows():
                keyword = block.word(row, 1).lower()
                if keyword not in self._known and keyword != "auxiliary":
                    self._file.refuse(keyword, "setting")
                key = (row[0], block.word(row, 2)) if keyword == "diversion" else (row[0],)
                self._latest.setdefault(keyword, {})[key] = block, row
        self._blocks_read, self.interval = len(blocks), interval

    def lines(self, keyword: str, count: int) -> Iterator[tuple[int, Block, list[str]]]:
        """The feature, the block and the words of each line with a keyword that is in force."""
        for block, row in self._latest.get(keyword, {}).values():
            yield block.index(row, 0, count), block, row

    def values(self, keyword: str, defaults: Floats, position: int = 0) -> Floats:
        """For each feature the value at a `position` after the keyword, or else its default."""
        values = np.array(defaults, float)
        for feature, block, row in self.lines(keyword, len(values)):
            values[feature] = self._series.number(block.word(row, 2 + position), self.interval)
        return values

    def status(self, count: int, held: str) -> NDArray[np.str_]:
        """For each feature "active", "inactive" or `held`, the word for a fixed level."""
        status = ["active"] * count
        for feature, block, row in self.lines("status", count):
            table = Table(block, [row], self._series)
            status[feature] = table.words(2, ("active", "inactive", held))[0]
        return np.array(status)


def over_baseline[P: Package](
    file: InputFile, model: FlowModel, settings: Settings, package: Callable[[], P]
) -> P:
    """The average of what `package` makes of the settings in each period of the baseline."""
    states = set()

    def periods() -> Iterator[tuple[float, P]]:
        for period, share in model.baseline.shares.items():
            settings.advance(period, model.baseline.interval(period))
            yield share, package()
            lines = [*settings.lines("status", 1 << 31), *settings.lines("cross_section", 1 << 31)]
            words = {(feature, row[-1].lower()) for feature, _, row in lines}
            states.add(frozenset(pair for pair in words if pair[1] != "active"))

    mean = averaged(periods())
    if len(states) > 1:
        model.support.approximate(
            f"A status or cross section in {file.path.name} changes within the baseline. That of "
            f"period {model.baseline.last} is used."
        )
    return mean


def read_table_file(file: InputFile, name: str) -> Floats:
    """The numbers of a file with a lake's table or a cross section."""
    named = file.open(name)
    block, columns = named.block("table"), named.dimension("ncol")
    rows = block.rows()
    counted(block, rows, named.dimension("nrow"))
    return np.array([[block.number(row, column) for column in range(columns)] for row in rows])
