"""The report as one page that needs no other file."""

from base64 import b64encode
from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from rtfem.output import words
from rtfem.results.figures_in_words import duration, number, percent, rounded_place

_TEMPLATE = Path(__file__).parent / "templates" / "report.html"


def report_page(*, summary: dict[str, Any], figures: dict[str, bytes], **details: Any) -> str:
    """`figures` are SVG. As images they can neither run scripts nor clash in their ids."""
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(
        number=number,
        percent=percent,
        place=rounded_place,
        spelled=words.spelled,
        duration=partial(duration, unit=summary["units"]["time"]),
    )
    return environment.from_string(_TEMPLATE.read_text(encoding="utf-8")).render(
        summary=summary,
        headline=words.headline(summary),
        further_answers=words.further_answers(summary),
        readings=words.reading_lines(summary["readings"]),
        horizon=words.horizon_sentence(summary) if "horizon" in summary else None,
        figures={
            name: f"data:image/svg+xml;base64,{b64encode(svg).decode()}"
            for name, svg in figures.items()
        },
        **details,
    )
