"""The table [depletion] to the keywords of `depletion`."""

from typing import Any

from pydantic import Field, StrictBool, StrictStr

from rtfem.base.errors import InputError
from rtfem.case.place_keys import VectorFileTable
from rtfem.case.schema import Number, Table, validated
from rtfem.case.time_keys import TimedFileTable
from rtfem.case.values import Reader
from rtfem.results.periods import PERIODS, checked_date
from rtfem.tables.units import TIME


class ReachesTable(VectorFileTable):
    column: StrictStr


class RatesTable(TimedFileTable):
    factor: Number = 1.0
    stepwise: StrictBool | None = None


class DepletionTable(Table):
    sources: list[StrictStr] | None = None
    reaches: dict[str, Any] = Field(default_factory=dict)
    rates: Any = None
    period: Any = None
    start: Any = None
    until: Any = None
    drawdown: StrictBool | None = None
    nonlinear: Any = None


def depletion_options(document: dict[str, Any], reader: Reader) -> dict[str, Any]:
    """Collective."""
    table = validated(DepletionTable, document.get("depletion", {}), "depletion")
    options = {key: getattr(table, key) for key in table.given("sources", "drawdown", "nonlinear")}
    if table.reaches:
        boundaries = document.get("boundary", {})
        options["reaches"] = {
            source: _reaches(
                given, boundaries.get(source, {}), reader, f"depletion.reaches.{source}"
            )
            for source, given in table.reaches.items()
        }
    if table.rates is not None:
        given = table.rates if isinstance(table.rates, dict) else {"file": table.rates}
        rates = validated(RatesTable, given, "depletion.rates").model_dump(exclude_unset=True)
        options["rates"] = {**rates, "file": reader.path(rates["file"], "depletion.rates")}
    for key in table.given("period", "until"):
        value = getattr(table, key)
        is_name = key == "period" and isinstance(value, str) and not any(map(str.isdigit, value))
        if is_name and value not in PERIODS:
            raise InputError(f"depletion.period: give a time, or one of {', '.join(PERIODS)}.")
        options[key] = value if is_name else reader.units.number(value, TIME, f"depletion.{key}")
    if table.start is not None:
        options["start"] = checked_date(table.start, "depletion.start")
    return options


def _reaches(given: Any, boundary: dict[str, Any], reader: Reader, key: str) -> Any:
    """A column of another layer, or else of the boundary's own."""
    from rtfem.gis.column import Column

    if isinstance(given, dict):
        table = validated(ReachesTable, given, key)
        layer = {name: value for name, value in given.items() if name != "column"}
        return Column(reader.layer(layer, None, key), table.column)
    for kind in ("lines", "polygons"):
        if kind in boundary and isinstance(given, str):
            return Column(reader.layer(boundary[kind], None, key, kind), given)
    raise InputError(
        f'{key}: give {{ file = "…", column = "…" }}. The name of a column alone will do only for '
        "a boundary that has `lines` or `polygons`."
    )
