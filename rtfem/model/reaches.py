"""The names of a source's reaches."""

import re
from collections.abc import Callable, Iterable

from rtfem.base.errors import InputError

UNNAMED = "rest"


def reach_order(names: Iterable[str], source: str, warn: Callable[[str], None]) -> list[str]:
    """The names of a source's reaches, with 2 before 10, and last "" for what has no name."""
    found = set(names)
    if not any(found):
        raise InputError(f"reaches.{source}: none of the reaches lies on it. Check their places.")
    if "" in found:
        warn(f"reaches.{source}: a part of it lies in no reach, and is '{source}.{UNNAMED}'.")

    def by_number(name: str) -> tuple[bool, str, str]:
        return not name, re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name

    return sorted(found, key=by_number)
