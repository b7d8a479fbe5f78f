"""Time series and time-array series, as their values for a stress period."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError, choices
from rtfem.modflow.mf6.arrays import arrays_of, required
from rtfem.modflow.mf6.blocks import Block, InputFile, fortran_number

type Interval = tuple[float, float]


@dataclass(frozen=True)
class _Series:
    path: Path
    method: str
    factor: float
    times: Floats
    value: Callable[[int], Any]  # at the time with this index; arrays are read on demand

    def over(self, interval: Interval) -> Any:
        """The mean over an interval, or for LINEAREND the value at its end."""
        weights = self._weights(*interval)
        return self.factor * sum(
            weights[i] * self.value(i) for i in np.flatnonzero(weights).tolist()
        )

    def _weights(self, start: float, end: float) -> Floats:
        times, slack = self.times, 1e-9 * abs(end)
        if self.method == "linearend":
            start = end
        if start < times[0] - slack or (self.method != "stepwise" and end > times[-1] + slack):
            raise InputError(
                f"The series in {self.path} runs from {times[0]:g} to {times[-1]:g}, but the "
                f"baseline needs it from {start:g} to {end:g}."
            )
        # Between these edges the series is linear, so its mean is its value in the middle.
        edges = np.concatenate([[start], times[(times > start) & (times < end)], [end]])
        middles = (edges[:-1] + edges[1:]) / 2
        shares = np.diff(edges) / (end - start) if end > start else np.ones(1)
        before, onward = np.divmod(np.interp(middles, times, np.arange(len(times))), 1)
        onward *= self.method != "stepwise"
        weights = np.zeros(len(times) + 1)
        np.add.at(weights, before.astype(int), shares * (1 - onward))
        np.add.at(weights, before.astype(int) + 1, shares * onward)
        return weights[:-1]


class SeriesFiles:
    """The series that a package's options name.

    Parameters
    ----------
    file : InputFile
        Of the package.
    size : int
        The number of values in each array of a time-array series.
    """

    def __init__(self, file: InputFile, size: int = 0) -> None:
        self._file, self._series = file, dict[str, _Series]()
        self._values: dict[tuple[str, Interval], float] = {}
        for row in file.rows("options"):
            if row[0].lower() in ("ts6", "tas6"):
                self._read(file.open(file.block("options").word(row, 2)), size)

    def over(self, name: str, interval: Interval) -> Any:
        """The value of a series for an interval of time."""
        if name.lower() not in self._series:
            raise InputError(
                f"{self._file.path} has '{name}' for a number or the name of a series. "
                + choices(name, self._series, "series")
            )
        return self._series[name.lower()].over(interval)

    def number(self, word: str, interval: Interval) -> float:
        """The value of a word that is a number or names a time series."""
        try:
            return fortran_number(word)
        except ValueError:
            if (word, interval) not in self._values:
                self._values[word, interval] = float(self.over(word, interval))
            return self._values[word, interval]

    def _read(self, file: InputFile, size: int) -> None:
        header = file.block("attributes")
        rows = {row[0].lower(): row for row in header.rows()}
        names = rows.get("names", rows.get("name", []))[1:]
        table = file.optional("timeseries")
        timed = [block for block in file.blocks if block.name == "time"]
        records = table.rows() if table else [[block.label] for block in timed]
        times = np.array([(table or header).number(record, 0) for record in records])
        if not len(times) or (np.diff(times) <= 0).any():
            raise InputError(f"The times in {file.path} must be there, and must increase.")
        for column, name in enumerate(names, 1):
            method = header.word(
                rows.get("methods", rows.get("method", ["method"])),
                column if "methods" in rows else 1,
            ).lower()
            if method not in ("stepwise", "linear", "linearend"):
                raise header.error(f"has the unknown method '{method}'")
            factors = rows.get("sfacs", rows.get("sfac", ["sfac", "1"]))
            factor = header.number(factors, column if "sfacs" in rows else 1)
            value = (
                partial(_number, table, records, column) if table else partial(_array, timed, size)
            )
            self._series[name.lower()] = _Series(file.path, method, factor, times, value)


def _number(table: Block, records: list[list[str]], column: int, index: int) -> float:
    return table.number(records[index], column)


def _array(blocks: list[Block], size: int, index: int) -> Floats:
    return required(arrays_of(blocks[index]), "", blocks[index]).values(size)
