"""Gathers what a depletion's `report.html` shows."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from rtfem.base.parallel import on_root
from rtfem.output.depletion_words import accuracy_sentence, sections
from rtfem.results.shares import Depletion

_TEMPLATE = Path(__file__).parent / "templates" / "depletion.html"


def write_report(path: Path, result: Depletion, summary: dict[str, Any], title: str) -> None:
    """Collective."""

    def write() -> None:
        environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
        page = environment.from_string(_TEMPLATE.read_text(encoding="utf-8")).render(
            title=title,
            summary=summary,
            accuracy=accuracy_sentence(summary),
            sections=list(sections(summary, brief=len(summary["wells"]) > 20)),
        )
        path.write_text(page, encoding="utf-8", errors="replace")

    on_root(result.shares.grid.comm, write)
