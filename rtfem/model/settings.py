"""What to compute, and how well."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from rtfem.base.errors import InputError, choices
from rtfem.response.signals import Tolerance

MAX_ORDER = 100
MAX_LIST = 1000
SMALLEST_TOLERANCE = 1e-10

type Numbers = float | Sequence[float] | None


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keywords of `solve`, checked. It documents them."""

    tolerance: Numbers = None
    absolute_tolerance: Numbers = None
    method: str = "krylov"
    order: int = 5
    accuracy: float = 1e-3
    max_solves: int = 300
    horizon: float | None = None
    times: Numbers = None
    raw_moments: bool = False
    solver: str = "auto"
    linearise: bool = False

    def __post_init__(self) -> None:
        for name, known in (
            ("method", ["krylov", "moments"]),
            ("solver", ["auto", "direct", "iterative"]),
        ):
            if (value := getattr(self, name)) not in known:
                raise InputError(
                    f"response.{name}: unknown {name} '{value}'. "
                    + choices(str(value), known, f"{name}s")
                )
        for name, most in (("order", MAX_ORDER), ("max_solves", 5000)):
            if not (isinstance(value := getattr(self, name), Integral) and 1 <= int(value) <= most):
                raise InputError(f"response.{name} must be a whole number from 1 to {most}.")
        if not isinstance(self.linearise, bool | np.bool_):
            raise InputError("response.linearise must be true or false.")
        self._check("tolerance", SMALLEST_TOLERANCE, 1, "a share of the change, such as 0.01")
        self._check("absolute_tolerance", 1e-300, np.inf, "a head above 0")
        self._check("times", 0, np.inf, "0 or more")
        self._check("horizon", 1e-300, np.inf, "a time above 0", single=True)
        self._check("accuracy", 1e-5, 0.5, "a relative error, such as 0.001", single=True)
        if self.method == "moments" and (self.horizon or self.times):
            raise InputError(
                "response: a horizon and times need the whole transient, which the method "
                "'moments' does not give. Use the method 'krylov'."
            )

    def _check(self, name: str, low: float, high: float, kind: str, single: bool = False) -> None:
        given: Any = getattr(self, name)
        if given is None and name != "accuracy":
            return
        try:
            if np.asarray(given).dtype.kind in "mM":  # dates would pass as counts of their unit
                raise TypeError
            values = np.atleast_1d(np.asarray(given, dtype=float))
        except (TypeError, ValueError):
            values = np.array([np.nan])
        if values.ndim != 1 or len(values) > (1 if single else MAX_LIST):
            most = "one number" if single else f"at most {MAX_LIST} numbers"
            raise InputError(f"response.{name} takes {most}.")
        if not ((low <= values) & (values < high)).all():
            limits = f" (at least {low:g}, below {high:g})" if high < np.inf else ""
            raise InputError(f"response.{name} must be {kind}{limits}, not {given!r}.")
        unique = tuple(dict.fromkeys(values.tolist()))
        object.__setattr__(self, name, unique[0] if single and unique else unique or None)

    @property
    def tolerances(self) -> list[Tolerance]:
        """Relative ones first. Without any of either kind, 1 % of the change."""
        relative: Any = self.tolerance or ()
        absolute: Any = self.absolute_tolerance or ()
        given = [*map(Tolerance, relative), *(Tolerance(head, True) for head in absolute)]
        return given or [Tolerance(0.01)]

    @property
    def share_tolerances(self) -> list[Tolerance]:
        """The tolerance for flows and storage, to which a head's does not apply."""
        first = self.tolerances[0]
        return [Tolerance(0.01) if first.absolute else first]

    @property
    def tolerances_of_shares(self) -> list[Tolerance]:
        """All that are not heads, that of the flows included."""
        return [*self.share_tolerances, *(t for t in self.tolerances if not t.absolute)]

    @property
    def snapshot_times(self) -> list[float]:
        times: Any = self.times or ()
        return sorted(times)

    @property
    def moment_order(self) -> int:
        """The highest moment that is needed: the variance takes the second."""
        return max(self.order, 2)
