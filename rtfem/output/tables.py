"""Curves to CSV."""

import csv
from collections.abc import Sequence
from pathlib import Path

from rtfem.base.arrays import Floats
from rtfem.tables.text import csv_text


def write_curves(
    path: Path, time_unit: str, times: Floats, names: Sequence[str], values: Floats
) -> None:
    """One row for each time. `values` has one row for each name."""
    header = [csv_text(name) for name in (f"time ({time_unit})", *names)]
    # Spreadsheets need the mark to read accents, and plain files are kinder without it.
    encoding = "utf-8" if all(name.isascii() for name in header) else "utf-8-sig"
    with path.open("w", newline="", encoding=encoding, errors="replace") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for time, row in zip(times, values.T, strict=True):
            writer.writerow([f"{number + 0.0:.12g}" for number in (time, *row)])
