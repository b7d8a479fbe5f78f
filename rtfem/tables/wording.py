"""How a file was read, in a line."""

from rtfem.base.readings import Reading


def reading_line(reading: Reading) -> str:
    """Word a `Reading`, leaving out what is empty.

    Examples
    --------
    >>> reading_line(Reading(key="q", file="q.csv", part="column 'Q'", unit="L/s", low=0, high=4))
    "q: q.csv, column 'Q'; 0 to 4 L/s"
    """
    ends = dict.fromkeys(f"{end:.6g}" for end in (reading.low, reading.high) if end is not None)
    values = f"{' to '.join(ends)} {reading.unit}".strip()
    if reading.unit_source:
        source = "assumed" if reading.unit_source == "assumed" else f"from {reading.unit_source}"
        values += f" (unit {source})"
    clauses = [
        ", ".join(filter(None, [reading.file, reading.part])),
        values,
        reading.sign,
        reading.time_zone and f"time zone: {reading.time_zone}",
        reading.crs and f"coordinates: {reading.crs}",
    ]
    return f"{reading.key}: " * bool(reading.key) + "; ".join(filter(None, clauses))
