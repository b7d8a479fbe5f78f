"""The unit that a data file states for itself, in a column's name or a raster's band."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import isclose

from rtfem.base.errors import InputError
from rtfem.tables.table import unit_in
from rtfem.tables.unit_names import length_unit
from rtfem.tables.units import LENGTH, PLAIN, Converter, Dimension, WrongDimension

# Words that change the unit after them, as in Q_million_gal_d.
_QUALIFIER = re.compile(
    r"(?i)(^|[\s_/])(imp(erial)?|uk|mio|mil+(ion(s|en)?)?|thousands?|tsd|x?10+|x?10\^?-?\d|\d+e-?\d+)$"
)
# Words that betray a unit wherever they stand, as in head_ft_NAVD88.
_TELLTALES = {
    *("m", "cm", "mm", "ft", "feet", "foot", "inch", "inches", "m2", "m3", "ft2", "ft3"),
    *("gal", "gpm", "gpd", "mgd", "cfs", "lps", "lpm", "acre", "cubic", "ml", "mld", "cms", "cmd"),
    *("ms", "mps", "md", "mpd", "ftd", "ftpd", "fpd", "fps", "mmd", "mma", "mmyr"),
}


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

        A name that holds a unit in some other way comes back whole, as one that is not understood.
        """
        if (bracketed := unit_in(name)) or self.dimension == PLAIN:
            return bracketed
        parts = [(name[: gap.start()], name[gap.end() :]) for gap in re.finditer(r"[\s_/]+", name)]
        for start, ending in [("", name)] * (name.lower() in _TELLTALES - {"m"}) + parts:
            for unit in _spellings(ending):
                with suppress(InputError):
                    self.units.factor(unit, self.dimension, self.key)
                    return name if _QUALIFIER.search(start) else unit
        per_time = self.units.time[0]
        own = {self.units.length + rest for rest in ("", "2", "3", per_time, f"p{per_time}")}
        return name if set(re.split(r"[\W_]+", name.lower())[1:]) & (_TELLTALES - own) else None

    def __call__(self, stated: str | None) -> float:
        given = self.unit or self.default
        expected = self.units.factor(given, self.dimension, self.key)
        if stated is None:
            return self.factor * expected
        spelled = (length_unit(stated) if self.dimension == LENGTH else None) or stated
        try:
            found = self.units.factor(spelled, self.dimension, self.key)
        except InputError as error:
            if given is None and isinstance(error, WrongDimension):
                raise WrongDimension(
                    f"{error} The file states it; if the file is wrong, give the right `unit`."
                ) from None
            if given is None:
                self.warn(
                    f"{self.key}: the file's '{stated}' is no known unit, so its values are taken "
                    f"to be in {self.units.spelled(self.dimension)}. Give their `unit`."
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
    ending = re.sub(r"(?i)^lpm$", "l/min", ending)
    ending = re.sub(r"(?i)^(m[23]|l)p?(s|h|d|a|min)$", r"\1/\2", ending)
    ending = re.sub(r"(?i)^ac(re)?[-_ ]f(ee)?t", "af", ending)
    yield from (ending, ending.replace("_", "/"), ending.replace("_", " "))
