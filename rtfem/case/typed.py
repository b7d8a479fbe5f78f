"""A case file's tables as they were typed, for the report."""

from collections.abc import Mapping
from typing import Any

# Each of their entries is a table with a name of the user's.
_NAMED = ("layer", "zone", "boundary", "well", "package")


def typed_tables(document: Mapping[str, Any]) -> tuple[tuple[str, str], ...]:
    """Each table's name, and its keys with their values, in the order of the file."""
    tables: dict[str, Any] = {}
    for key, table in document.items():
        if key in _NAMED:
            tables |= {f"{key}.{name}": entry for name, entry in table.items()}
        elif isinstance(table, dict):
            tables[key] = table
    return tuple((key, _entries(table, "; ")) for key, table in tables.items() if table)


def _entries(table: Mapping[str, Any], separator: str) -> str:
    return separator.join(f"{key} = {_value(value)}" for key, value in table.items())


def _value(value: Any) -> str:
    match value:
        case dict():
            return f"{{{_entries(value, ', ')}}}"
        case list():
            return f"[{', '.join(map(_value, value))}]"
        case bool():
            return str(value).lower()
    return str(value)
