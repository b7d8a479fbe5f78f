"""The files of a depletion's folder."""

import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rtfem.base import xdmf
from rtfem.base.arrays import Floats
from rtfem.base.files import replacing_result, write_summary
from rtfem.base.hdf5 import Hdf5Writer
from rtfem.base.parallel import entered_on_root, on_root
from rtfem.output import depletion_saved
from rtfem.output.folder import Exporting
from rtfem.results import share_tables
from rtfem.results.periods import MOST_PERIODS
from rtfem.results.share_maps import STORAGE, map_names, source_maps
from rtfem.results.share_summary import calendar_of, table_end
from rtfem.results.shares import Depletion
from rtfem.tables.text import csv_text

#: The files of every depletion, which can be checked for before the run.
FILE_NAMES = ("depletion.xdmf", depletion_saved.FILE)
_MOST_MAP_BYTES = 1e9
_MOST_ROWS = 4_000_000
_LEAST_SIDE, _PIXELS_A_PLACE = 400, 4


def write_folder(
    path: Path, result: Depletion, summary: dict[str, Any], title: str, report: bool
) -> list[str]:
    """Collective. Returns a sentence on anything that was too large to write."""
    comm, times = result.shares.grid.comm, _map_times(result)
    labels = _labels([*result.shares.answers.sources, STORAGE])
    left_out = [
        f"The maps are written for {len(times)} of the times, to keep within 1 GB. "
        "From Python, the saved result gives the others."
    ] * (len(times) < len(result.question.times))
    with entered_on_root(comm, replacing_result(path)) as staging:
        half_times = _write_maps(staging, result, labels, times)
        left_out += comm.bcast(
            on_root(comm, lambda: _write_tables(staging, result, summary["rate_unit"]))
        )
        summary = {
            **summary,
            "map_names": labels,
            "map_times": times.tolist(),
            "left_out": left_out,
        }
        if report:
            from rtfem.output.depletion_report import write_report

            write_report(staging / "report.html", result, summary, title, half_times)
        on_root(comm, lambda: write_summary(staging, summary))
    return left_out


def _labels(names: Iterable[str]) -> dict[str, str]:
    """For each name, one that any file system and XDMF take, and that no other has."""
    labels: dict[str, str] = {}
    taken = set()
    for name in names:
        label = stem = re.sub(r"[^\w-]+", "_", name)[:60].lstrip("-") or "source"
        copies = 1
        while label.casefold() in taken:
            copies += 1
            label = f"{stem}_{copies}"
        labels[name] = label
        taken.add(label.casefold())
    return labels


def _map_times(result: Depletion) -> Floats:
    """All the times, or the last and some others if the maps would be too large."""
    shares, times = result.shares, np.unique(result.question.times)
    maps = _MOST_MAP_BYTES / (4 * shares.grid.global_size * (len(shares.answers.sources) + 1))
    most = max(int(maps - len(map_names(times[:0]))) // 2, 1)
    if len(times) <= most:
        return times
    return times[np.linspace(len(times) - 1, 0, most).round().astype(int)[::-1]]


def _write_maps(
    staging: Path, result: Depletion, labels: dict[str, str], times: Floats
) -> dict[str, Floats]:
    """One source at a time, so that only its maps are in memory. Returns their half times."""
    grid, shown = result.shares.grid, None
    exported: dict[str, np.ndarray] = {}
    half_times: dict[str, Any] = {}
    rasters = _raster_writer(staging, result) if grid.crs is not None else None
    with Hdf5Writer(grid.comm, staging / depletion_saved.FILE) as file:
        depletion_saved.save(file, grid.write(file), result)
        for source, label in labels.items():
            maps = {
                name: values.astype(np.float32)
                for name, values in source_maps(result, source, times).items()
            }
            element = grid.write_fields(
                file, "fields", {f"{label}.{name}": maps[name] for name in maps}
            )
            if shown is None:
                shown = element
            else:
                shown.extend(element.findall("Attribute"))
            if source != STORAGE:
                half_times[source] = maps["half_time"]
            if rasters:
                rasters(label, maps)
            if isinstance(grid, Exporting) and source != STORAGE:
                chosen = ["final", *map_names(times[-1:])[1 : 1 + len(times[-1:])]]
                exported |= {f"{label}.{name}": maps[name] for name in chosen}
    if isinstance(grid, Exporting):
        grid.export(staging, exported)
    assert shown is not None
    on_root(grid.comm, lambda: xdmf.write_xml(staging / "depletion.xdmf", shown))
    return half_times


def map_unit(name: str, result: Depletion) -> str:
    """Of a map. A volume for each unit of rate is a time."""
    return "" if name.startswith(("final", "share")) else result.description.units["time"]


def _raster_writer(staging: Path, result: Depletion) -> Callable[[str, Mapping[str, Any]], None]:
    from rtfem.output.geotiff import DEFAULT_SIDE, Pixels

    grid = result.shares.grid
    side = np.sqrt(_PIXELS_A_PLACE * grid.global_size / len(grid.layers))
    pixels = Pixels(staging, grid, None, int(np.clip(side, _LEAST_SIDE, DEFAULT_SIDE)))
    endings = ["", *(f".{label}" for label in _labels(grid.layers[1:]).values())]

    def write(label: str, maps: Mapping[str, Any]) -> None:
        units = [map_unit(name, result) for name in maps]
        for layer, ending in enumerate(endings):
            pixels.write(staging / f"{label}{ending}.tif", maps, units, layer)

    return write


def _write_tables(staging: Path, result: Depletion, rate_unit: str) -> list[str]:
    shares, question, calendar = result.shares, result.question, calendar_of(result)
    length, time = (result.description.units[kind] for kind in ("length", "time"))
    volume, records = rate_unit.removesuffix(f"/{time}"), list(result.records.values())
    sites, until = result.all_sites(), table_end(result, records)
    periods, left_out = until / calendar.length(question.period), []

    def fits(name: str, rows: float) -> bool:
        if rows > _MOST_ROWS or (rows and periods >= MOST_PERIODS and "matrix" not in name):
            left_out.append(
                f"{name} would have {rows:,.0f} rows, and is left out. Give a longer `period` or "
                "an earlier `until`, or take parts of it from the saved result in Python."
            )
            return False
        return rows > 0

    if fits(
        "response_matrix.csv", len(sites.names) * len(shares.errors) * (len(question.times) + 1)
    ):
        matrix = share_tables.response_matrix(shares, sites, np.array(question.times))
        write_csv(staging / "response_matrix.csv", matrix, {"time": time})
    if fits("unit_responses.csv", len(sites.names) * (shares.answers.total + 1) * periods):
        count = calendar.count(question.period, until)
        responses = share_tables.unit_responses(
            shares, sites, calendar.length(question.period), count
        )
        write_csv(staging / "unit_responses.csv", responses, {"end": time})
    if fits("depletion.csv", bool(records) * len(shares.errors) * periods):
        edges = calendar.edges(question.period, until)
        flows, drawdowns = share_tables.by_period(shares, result.pumped(), records, calendar, edges)
        when = dict.fromkeys(("start", "end") * (calendar.start is None), time)
        volumes = dict.fromkeys(("pumped", "volume", "cumulative"), volume)
        write_csv(staging / "depletion.csv", flows, {**when, **volumes, "rate": rate_unit})
        if len(drawdowns):
            write_csv(
                staging / "drawdown.csv", drawdowns, {**when, "mean": length, "drawdown": length}
            )
    return left_out


def write_csv(path: Path, table: Any, units: Mapping[str, str]) -> None:
    """With the units in the header, and names that no spreadsheet runs as formulas."""
    names = [name for name in ("well", "source", "point", "name") if name in table]
    safe = {name: {text: csv_text(text) for text in table[name].unique()} for name in names}
    table = table.assign(**{name: table[name].map(safe[name]) for name in names})
    header = [f"{name} ({units[name]})" if name in units else name for name in table]
    is_plain = all(text.isascii() for texts in (header, *safe.values()) for text in texts)
    table.to_csv(
        path,
        header=header,
        index=False,
        float_format="%.9g",
        lineterminator="\n",
        encoding="utf-8" if is_plain else "utf-8-sig",
        errors="replace",
    )
