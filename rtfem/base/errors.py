"""The errors that rtfem raises on purpose."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

_MOST_NAMES_LISTED = 40


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the cure."""


class SolverError(RuntimeError):
    """A solve failed, lost its digits or found no steady state, so there is no result."""


class ResultWarning(UserWarning):
    """A result stands, but something limits how far it can be trusted."""


def warn_user(text: str) -> None:
    """A `ResultWarning` that points at the caller's line, outside this package."""
    package = (str(Path(__file__).parents[1]),)
    warnings.warn(text, ResultWarning, stacklevel=2, skip_file_prefixes=package)


def choices(name: str, known: Iterable[str], plural: str = "names") -> str:
    """The sentences that follow "unknown name": the nearest known name, and all of them."""
    names = list(known)
    if not names:
        return f"There are no {plural}."
    by_folded = {known_name.casefold(): known_name for known_name in names}
    nearest = get_close_matches(name.casefold(), by_folded, n=1)
    hint = f"Did you mean '{by_folded[nearest[0]]}'? " if nearest else ""
    unlisted = len(names) - _MOST_NAMES_LISTED
    more = f" and {unlisted} more" if unlisted > 0 else ""
    return f"{hint}Known {plural}: {', '.join(names[:_MOST_NAMES_LISTED])}{more}."


def place(point: Iterable[float]) -> str:
    """Coordinates as they read in a message."""
    return "(" + ", ".join(f"{coordinate:.10g}" for coordinate in point) + ")"
