"""What a column's name says of time: whether it is an elapsed time, and in which unit."""

import re

from rtfem.tables.table import Table, without_unit
from rtfem.tables.text import folded
from rtfem.tables.unit_names import length_unit, time_unit

TIME_WORDS = {"t", "time", "times", "elapsed", "elapsedtime", "zeit", "tijd", "temps", "tiempo"}


def words_of(name: str) -> list[str]:
    parted = re.sub(r"(?i)(?<=time)(?=\d)", " ", without_unit(name))
    return [folded(word) for word in re.split(r"[\W_]+", parted) if word]


def written_time_unit(table: Table, name: str) -> str | None:
    """The unit in "time (min)", "time_min", "t/min" or "minutes"."""
    if unit := table.unit(name):
        return time_unit(unit) or time_unit(unit.split()[0])
    return next(map(time_unit, _unit_words(table, name)), None)


def is_doubtful_unit(table: Table, name: str) -> bool:
    """A word that passes for a unit may be a well's letter, or part of a phrase."""
    words = [] if table.unit(name) else _unit_words(table, name)
    if not words:
        return False
    rivals = {time_unit(word) for word in words if len(word) > 1}
    is_plain_letter = words[0] in "shdy" and (name.isupper() or words[0] in re.split(r"\W|_", name))
    return len(rivals) > 1 or words[0] == "second" or not (rivals or is_plain_letter)


def warn_of_doubtful_unit(table: Table, name: str) -> None:
    if is_doubtful_unit(table, name):
        unit = written_time_unit(table, name)
        table.warnings.append(
            f"{table.path}: the unit of '{name}' is taken to be '{unit}'. "
            "If it is not, head the column like 'time (min)' or give the time unit."
        )


def names_elapsed_time(table: Table, name: str, is_first: bool) -> bool:
    words = words_of(name)
    if length_unit(table.unit(name) or "") and words[:1] == ["t"] and not is_first:
        return False
    if table.unit(name) and written_time_unit(table, name):
        return True
    if words[:1] == ["t"] or not TIME_WORDS & set(words):
        # After the time, T is a temperature, and "May" or "Dias" may be a well.
        return is_first and (words in (["t"], ["t1"]) or written_time_unit(table, name) is not None)
    return True


def _unit_words(table: Table, name: str) -> list[str]:
    """The words that may be the unit, the likeliest first."""
    words = words_of(name)
    if not TIME_WORDS & set(words):  # alone, "h" is a head and "s" a drawdown
        return [word for word in words[:1] if len(word) > 2 and time_unit(word)]
    # Beside time_B, the A of time_A is a well.
    endings = [other[-1] for other in map(words_of, table.names) if other[:-1] == words[:-1] != []]
    if any(len(ending) == 1 and not time_unit(ending) for ending in endings):
        words = words[:-1]
    found = [word for word in words[1:] if time_unit(word)]
    spelled_out = [word for word in reversed(found) if len(word) > 1]
    return spelled_out + [word for word in found if len(word) == 1]
