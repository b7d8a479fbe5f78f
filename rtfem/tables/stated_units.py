"""The unit that a data file states for itself, in a column's name or a raster's band."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import isclose

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.base.readings import Reading
from rtfem.tables.table import unit_in
from rtfem.tables.unit_names import length_unit, time_unit
from rtfem.tables.units import (
    LENGTH,
    PLAIN,
    Converter,
    Dimension,
    MilliOrMillion,
    WrongDimension,
    dimension_of,
)

# Words that change the unit after them, as in Q_million_gal_d.
_QUALIFIER = re.compile(
    r"(?i)(^|[\s_/])(imp(erial)?|uk|mio|mil+(ion(s|en)?)?|thousands?|tsd|x?10+|x?10\^?-?\d|\d+e-?\d+)$"
)
# Words that hint at a unit without being one.
_HINTS = re.compile(
    r"cubic|cms|cmd|[mb]cm|[kmt]af|mg[ymah]?|ml|(an)?nual|(dai|hour|week|month|year)ly"
)
# Units that are more often something else: an axis, a minimum, an inflow, the letter of a well.
_COMMON_WORDS = re.compile(r"[^ml]|min|ins?|mi|mid|ind|[a-z]?[ay]s?|us|ds|hs|hm|dm|ch|kh|hh|dh|dd")


@dataclass(frozen=True)
class Scaling:
    """Turns a file's numbers into the case's units, given the unit that the file states.

    `unit` and `factor` are those beside the file's name, and `default` is that of a change.
    """

    units: Converter
    dimension: Dimension
    key: str
    warn: Callable[[str], None]
    unit: str | None = None
    default: str | None = None
    factor: float = 1.0

    def of_column(self, name: str) -> float:
        return self(self.unit_in(name))

    def unit_in(self, name: str) -> str | None:
        """A unit in brackets, or one of the right kind at the end, as in Q_L/s or K_m_d.

        A name with any other word that could be a unit comes back whole, as not understood.
        """
        if (bracketed := unit_in(name)) or self.dimension == PLAIN:
            return bracketed
        parts = [(name[: gap.start()], name[gap.end() :]) for gap in re.finditer(r"[\s_/]+", name)]
        is_unit = len(name) > 1 and _could_be_unit(name.lower())
        for start, ending in [("", name)] * is_unit + parts:
            for unit in _spellings(ending):
                try:
                    self.units.factor(unit, self.dimension, self.key)
                except MilliOrMillion:
                    return name
                except InputError:
                    continue
                return name if _QUALIFIER.search(start) else unit
        # K_md and head_m_NAP agree with a case in metres and days. Q_m3 may be a volume.
        length, time = self.units.length, self.units.time[0]
        power = str(self.dimension.length) if self.dimension.length > 1 else ""
        per_time = (time, f"p{time}") if self.dimension.time else ("",)
        own = {length + power + rest for rest in per_time}
        words = re.split(r"[\W_]+|(?<=[a-z]{2})(?=[A-Z])", name)
        others = {word.lower() for word in words[len(words[0]) < 3 :]} - own
        return name if any(map(_could_be_unit, others)) else None

    def unit_used(self, stated: str | None, where: str) -> tuple[str, str]:
        """The unit that the file's numbers are taken to be in, and where that came from.

        Parameters
        ----------
        stated
            The unit that the file states, if any.
        where
            Where it does so, such as "the column's name".
        """
        if stated is not None and dimension_of(self._spelled(stated)) == self.dimension:
            return stated, where
        if given := self.unit or self.default:
            return given, "the key `unit`"
        return (
            ("", "") if self.dimension == PLAIN else (self.units.spelled(self.dimension), "assumed")
        )

    def reading(self, key: str, file: str, column: str, values: Floats) -> Reading:
        """How a column was read, given its values as the file has them."""
        unit, source = self.unit_used(self.unit_in(column), "the column's name")
        known = values[np.isfinite(values)]
        return Reading(
            key=key,
            file=file,
            part=f"column '{column}'",
            unit=unit,
            unit_source=source,
            sign="" if self.factor == 1 else f"multiplied by {self.factor:g}",
            low=float(known.min()) if len(known) else None,
            high=float(known.max()) if len(known) else None,
        )

    def _spelled(self, stated: str) -> str:
        return (length_unit(stated) if self.dimension == LENGTH else None) or stated

    def __call__(self, stated: str | None) -> float:
        given = self.unit or self.default
        expected = self.units.factor(given, self.dimension, self.key)
        if stated is None:
            return self.factor * expected
        try:
            found = self.units.factor(self._spelled(stated), self.dimension, self.key)
        except InputError as error:
            if given is None and isinstance(error, WrongDimension):
                raise WrongDimension(
                    f"{error} The file states it; if the file is wrong, give the right `unit`."
                ) from None
            if given is None and isinstance(error, MilliOrMillion):
                raise MilliOrMillion(f"{error} Correct the file, or give its `unit`.") from None
            if given is None:
                wanted = self.units.spelled(self.dimension)
                self.warn(
                    f"{self.key}: the file's '{stated}' is no known unit like {wanted}, so its "
                    f"values are taken to be in {wanted}. Give their `unit`."
                )
            return self.factor * expected
        if not isclose(found, expected, rel_tol=1e-5):
            if self.unit is not None:
                raise InputError(
                    f"{self.key}: the file says '{stated}' and the case says '{self.unit}'. "
                    "Leave out `unit`, or correct the file."
                )
            if self.default is not None:
                self.warn(
                    f"{self.key}: the values are in the file's '{stated}', and not in the "
                    f"change's '{self.default}'. If the file is wrong, correct it."
                )
            if abs(self.factor) != 1:
                self.warn(
                    f"{self.key}: the values are converted from the file's '{stated}', and then "
                    f"multiplied by {self.factor:g}. Leave out a factor that only converts them."
                )
        return self.factor * found


def _spellings(ending: str) -> Iterator[str]:
    """The units that the end of a name such as m3h, m_d, mm_yr-1 or acre_ft_yr may stand for."""
    if ending.lower() in ("in", "ins", "mi"):  # head_in is no inches
        return
    ending = re.sub(r"(?i)^ac(re)?[-_ ]f(ee)?t", "af", ending)
    yield from (ending, ending.replace("_", "/"), ending.replace("_", " "))


def _could_be_unit(word: str) -> bool:
    """Whether a word in lower case is a unit, or a length and a time run together."""
    if _HINTS.fullmatch(word):
        return True
    if not word[:1].isalpha() or (_COMMON_WORDS.fullmatch(word) and word not in ("day", "ms")):
        return False
    if any(length_unit(word[:cut]) and time_unit(word[cut:]) for cut in range(1, len(word))):
        return True
    # A trailing digit numbers a well or a layer, as in h1, unless it makes an area or a volume.
    if word[-1].isdigit() and not (word[-1] in "23" and length_unit(word[:-1])):
        return False
    return any(dimension_of(spelling) is not None for spelling in (word, word.capitalize()))
