"""What Solinst's Levelogger files keep outside their table."""

import re
from pathlib import Path
from xml.etree import ElementTree

from rtfem.base.errors import InputError
from rtfem.tables.cells import Row
from rtfem.tables.layout import Layout


def with_channel_units(layout: Layout) -> Layout:
    """Add to the header the units that stand above it, as "LEVEL" and then "UNIT: m"."""
    block = "\n".join(line.strip(" ,;\t") for line in layout.preamble)
    units = dict(re.findall(r"^(.{1,60})\nUNIT: *(.+)$", block, re.MULTILINE | re.IGNORECASE))
    header = [f"{name} ({units[name]})" if name in units else name for name in layout.header]
    return layout._replace(header=header)


def xle_layout(text: str, path: Path) -> Layout:
    """The readings of an XLE file. Their numbers stand in for line numbers."""
    try:
        root = ElementTree.fromstring(text) if "<!DOCTYPE" not in text else None
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is damaged XML ({error}). Export it as CSV.") from None
    if root is None or root.find("Data/Log") is None:
        raise InputError(f"{path} is XML or HTML and not a Levelogger record. Save it as CSV.")
    header, tags = ["Date", "Time", "ms"], ["Date", "Time", "ms"]
    for element in root:
        if channel := re.fullmatch(r"Ch(\d+)_data_header", element.tag):
            name, unit = (element.findtext(tag, "").strip() for tag in ("Identification", "Unit"))
            header.append(f"{name} ({unit})" if unit else name)
            tags.append(f"ch{channel[1]}")
    rows = [
        Row(number, [log.findtext(tag, "").strip() for tag in tags])
        for number, log in enumerate(root.iterfind("Data/Log"), 1)
    ]
    return Layout(header, rows, ",", [])
