"""What the exports of loggers and agencies state outside their table, or by convention.

Each function here knows one family of files. It blanks the lines above the table, so that line
numbers hold, writes the header as "name (unit)", and adds what the columns mean. The search for the
header and the data is then that of any other table.
"""

import re
from dataclasses import dataclass, field

from rtfem.tables.cells import SPACES, split
from rtfem.tables.dates import is_date

_TOP = 2000  # lines within which a header is looked for
_ABOVE_SENSOR = "height of the water above the sensor"
_USGS_DEPTH = "depth to water level, feet below land surface"
# For files that have lost their comments, as those saved from R or pandas have.
_USGS_CODES = {
    "lev_va": _USGS_DEPTH,
    "72019": _USGS_DEPTH,
    "30210": "depth to water level, meters below land surface",
    "61055": "water level, feet below measuring point",
    **dict.fromkeys(("sl_lev_va", "62610", "62611", "72020"), "water level, feet above a datum"),
}
_CHANNEL = re.compile(r"\[channel (\d+)", re.IGNORECASE)
_SERIAL_NUMBERS = re.compile(r"(.*?)(?:, ([^,(]+?))? \([^()]*S/N[^()]*\)")


@dataclass
class Export:
    """A file's lines, and what is known of them beyond the table itself."""

    lines: list[str]
    separator: str | None = None
    day_first: bool | None = None
    time_zone: str = ""  # as the lines above the table state it
    meanings: dict[str, str] = field(default_factory=dict)  # by a pattern of the column's name
    has_raw_pressure: bool = False  # beside the level that the logger's program made of it

    def find(self, pattern: str, start: int = 0) -> int | None:
        """The index of the first line near the top that begins with a pattern."""
        near_top = range(start, min(len(self.lines), start + _TOP))
        return next((n for n in near_top if re.match(pattern, self.lines[n][:9999], re.I)), None)

    def begin_at(self, index: int, header: list[str] | None = None) -> None:
        """Drop the lines above one, and put a header in its place."""
        self.lines[:index] = [""] * index
        if header is not None:
            quoted = ('"' + name.replace('"', "") + '"' for name in header)
            self.lines[index] = (self.separator or ",").join(quoted)

    def cells(self, index: int) -> list[str]:
        """Those of a header, which also settles the separator."""
        outside_quotes = re.sub(r'"[^"]*"', "", self.lines[index])
        self.separator = self.separator or max("\t;,", key=outside_quotes.count)
        return split(self.lines[index], self.separator)


def recognised(text: str, separator: str | None) -> Export:
    """A file's lines, tidied if they are the export of a known logger or agency."""
    export = Export(text.split("\n"), separator)
    top = "\n".join(line[:500] for line in export.lines[:200])
    zone = re.search(r'(?im)^\W*time ?zone\W+?([\w+-][^\t\n";,]*)|= *(UTC[+-]\d[\d:]*)', top)
    export.time_zone = (zone[1] or zone[2]).strip() if zone else ""
    for tidy in (_channel_blocks, _campbell, _hobo, _in_situ, _dinoloket):
        tidy(export)
    return export


def legend_entry(name: str, preamble: list[str]) -> str:
    """What the comments above a table say of a column, as those of the USGS do.

    A name such as 10001_72019_00003 is explained in a line that begins with its parts.
    """
    parts = r"[\s_]+".join(map(re.escape, re.split(r"[\s_]+", name.removeprefix("X_"))))
    entry = re.compile(rf"#+\s*{parts}(?:\s*[:=]\s*|\s\s+|\t|\s-+\s)([^\W\d].*)")
    found = [match[1].strip() for line in preamble if (match := entry.match(line))]
    return found[0] if found else usgs_meaning(name)


def usgs_meaning(name: str) -> str:
    """Of a field or a parameter code, alone or as in 72019_00003."""
    code = re.fullmatch(r"(?:X_|\d+_)?(\d{5})(?:_\d{5}|_Mean)?", name)
    return _USGS_CODES.get(code[1] if code else name, "")


def _channel_blocks(export: Export) -> None:
    """Diver MON and Solinst LEV: a block of settings for each channel, then rows with no header."""
    start = export.find(r"\[Data\]\s*$")
    if start is None or export.find(r"\s*\d+\s*$", start + 1) != start + 1:
        return
    rows = export.lines[start + 2 :]
    first = next((row.split() for row in rows if row.strip()), [""])
    channels: dict[int, dict[str, str]] = {}
    settings: dict[str, str] = {}
    for line in export.lines[:start]:
        if line.startswith("["):
            channel = _CHANNEL.match(line)
            settings = channels.setdefault(int(channel[1]), {}) if channel else {}
        key, _, value = line.partition("=")
        settings[key.strip().lower()] = value.strip()
    if not (channels and is_date(first[0])):
        return
    header = ["Date", "Time"]
    for number, settings in sorted(channels.items()):
        measures = (settings.get(key, "") for key in ("range", "reference level", "reference"))
        units = [settings.get("unit", ""), *(" ".join(text.split()[1:]) for text in measures)]
        name = settings.get("identification") or f"channel {number}"
        header.append(f"{name} ({unit})" if (unit := next(filter(None, units), "")) else name)
    export.separator = SPACES
    export.begin_at(start + 1, header)
    export.lines[start + 2 :] = _with_gaps_marked(rows, len(header))


def _with_gaps_marked(rows: list[str], width: int) -> list[str]:
    """A Diver out of the water leaves its place blank. The values end in fixed columns."""
    whole = next((row for row in rows if len(row.split()) == width), "")
    ends = [word.end() for word in re.finditer(r"\S+", whole)]

    def marked(row: str) -> str:
        words = {word.end(): word[0] for word in re.finditer(r"\S+", row)}
        return " ".join(words.get(end, "NaN") for end in ends) if words.keys() < {*ends} else row

    return [marked(row) if 1 < len(row.split()) < width else row for row in rows]


def _campbell(export: Export) -> None:
    """TOA5: rows of names, of units, and of how each value was processed."""
    start = export.find(r"\W*TIMESTAMP\W")
    if start is None or export.find(r"\W*TS\W", start + 1) != start + 1:
        return
    names, units = export.cells(start), export.cells(start + 1)
    units = [unit if unit not in ("TS", "RN") else "" for unit in units] + [""] * len(names)
    export.lines[start + 1] = ""
    if export.find(r'"?"?[,;\t]', start + 2) == start + 2:
        export.lines[start + 2] = ""
    export.begin_at(start, [f"{n} ({u})" if u else n for n, u in zip(names, units, strict=False)])


def _hobo(export: Export) -> None:
    """HOBOware: names such as "Sensor Depth, meters (LGR S/N: 1000001)"."""
    start = export.find(r"(?=.*Date).*(Date Time, GMT|LGR S/N)")
    if start is None:
        return
    header = []
    for name in export.cells(start):
        parts = _SERIAL_NUMBERS.fullmatch(name) or re.fullmatch(r"(.*?)(?:, (?!GMT)(.+))?", name)
        assert parts is not None
        header.append(f"{parts[1]} ({parts[2]})" if parts[2] else parts[1])
    export.begin_at(start, header)
    export.meanings["Sensor Depth.*"] = _ABOVE_SENSOR
    export.has_raw_pressure = True


def _in_situ(export: Export) -> None:
    """Win-Situ and VuSitu: properties and dated notes, then the readings."""
    block = export.find(r"\W*(Log Data:|Location Properties)")
    start = (
        None
        if block is None
        else export.find(r"(?!.*\WNote\W*$)(?=.*\w\)).*\bDate (and )?Time", block)
    )
    if start is None:
        return
    export.cells(start)
    export.begin_at(start)
    # Its "Level Depth to Water" counts downward.
    export.meanings[r"Depth \(.*"] = _ABOVE_SENSOR
    export.has_raw_pressure = True


def _dinoloket(export: Export) -> None:
    """A table of the well's history, then one of levels in cm."""
    start = export.find(r"(?=.*Locatie).*Peil ?datum")
    if start is None:
        if export.find(r"\W*Periode aangevraagd") is not None:  # a well without readings
            export.lines = []
        return
    names = [re.sub(r"\((M[PV]|NAP)\)", r"(cm t.o.v. \1)", name) for name in export.cells(start)]
    # Remarks hold commas without quotes.
    widest = max(len(split(line, export.separator or ",")) for line in export.lines[start:])
    export.begin_at(start, names + names[-1:] * (widest - len(names)))
    export.day_first = True if "Peildatum" in names else None
    export.meanings[r"Stand \(.*MP\)"] = "depth below the measuring point"
    export.meanings[r"Stand \(.*MV\)"] = "depth below ground"
