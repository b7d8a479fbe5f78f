"""A report as one page that needs no other file."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from rtfem.base.parallel import on_root
from rtfem.output import colours, svg, words
from rtfem.output.drawings import Chart, Map, shortened
from rtfem.output.live import MOST_LAYERS, LiveMap
from rtfem.results import figures_in_words as wording
from rtfem.solvers.protocols import Grid

MOST_BYTES = 5_900_000
MOST_ROWS = 200
_TEMPLATES = Path(__file__).parent / "templates"
# Where the live map's data and its exactness go. A user's text cannot hold these, being escaped.
_DATA, _EXACTNESS = "<!--data-->", "<!--exactness-->"
_EXACTNESS_ROOM = 3000


def write_page(
    path: Path,
    template: str,
    grid: Grid,
    figures: Mapping[str, Map | Chart],
    live: Callable[[int], LiveMap],
    *,
    summary: dict[str, Any],
    **details: Any,
) -> None:
    """Collective. `live` makes the live map, for the characters that the rest leaves to it."""
    environment = _environment(summary["units"])
    environment.globals["schematic"] = getattr(grid, "schematic", False)

    def fixed_part() -> bytes:
        return _rendered(
            environment,
            template,
            figures={name: _layout(drawing) for name, drawing in figures.items()},
            dim=len(grid.axes),
            grid_label=grid.label,
            nodes=getattr(grid, "noun", "nodes"),
            layers=list(grid.layers) if len(grid.axes) > 1 else [""],
            most_layers=MOST_LAYERS,
            crs=crs_name(grid.crs),
            summary=summary,
            readings=words.reading_lines(summary["readings"]),
            **details,
        )

    page = on_root(grid.comm, fixed_part) or b""
    made = live(grid.comm.bcast(MOST_BYTES - _EXACTNESS_ROOM - len(page)))

    def write() -> None:
        whole = page
        if made.text:
            said = {"live": made, "dim": len(grid.axes), **details}
            exactness = _rendered(environment, f"exactness_{template}", **said)
            whole = whole.replace(_EXACTNESS.encode(), exactness)
            whole = whole.replace(_DATA.encode(), made.text.encode())
        path.write_bytes(whole)

    on_root(grid.comm, write)


def crs_name(wkt: str | None) -> str | None:
    """Such as "ETRS89 / UTM zone 33N (EPSG:25833)"."""
    if wkt is None:
        return None
    from pyproj import CRS

    crs = CRS(wkt)
    code = crs.to_json_dict().get("id")
    return f"{crs.name} ({code['authority']}:{code['code']})" if code else crs.name


def _layout(drawing: Map | Chart) -> dict[str, Any]:
    return svg.map_layout(drawing) if isinstance(drawing, Map) else svg.chart_layout(drawing)


def _rendered(environment: Environment, template: str, **values: Any) -> bytes:
    return environment.get_template(template).render(values).encode(errors="replace")


def _environment(units: Mapping[str, str]) -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,
    )
    environment.filters.update(
        number=wording.number,
        figure=wording.figure,
        percent=wording.percent,
        place=words.place_of,
        time_scale=partial(wording.TimeScale.suiting, unit=units["time"]),
        duration=partial(wording.duration, unit=units["time"]),
        spelled=words.spelled,
        short=shortened,
        sentence=lambda text: text[:1].upper() + text[1:],
    )
    environment.globals.update(
        inlined=lambda name: Markup((_TEMPLATES / name).read_text(encoding="utf-8")),
        colours=colours,
        length=shortened(units["length"], 20),
        most_rows=MOST_ROWS,
    )
    return environment
