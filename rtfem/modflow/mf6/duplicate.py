"""A copy of a simulation's input in one flat folder, which MODFLOW can run on any system.

Whatever names a file to write is left out, so a run of the copy touches nothing outside it.
"""

import re
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from rtfem.modflow.mf6.blocks import Block, InputFile, data_lines, text_content, words

_OUTPUT = ("print_", "save_", "export_", "obs6", "ncf6", "hpc6", "list", "continue")
_SERIES = ("ts6", "tas6", "tvk6", "tvs6")
_NAMES_A_FILE = re.compile(r"open/close|file(in|out)", re.IGNORECASE)


class CannotRun(Exception):
    """MODFLOW cannot make the comparison. The message says why, as a clause."""


class Duplicate:
    """Writes files into `folder`. Stress periods after `last_period` are left out."""

    def __init__(self, folder: Path, last_period: int) -> None:
        self.folder, self.last_period, self._count = folder, last_period, 0

    def write(self, blocks: Iterable[tuple[str, Iterable[str]]], name: str | None = None) -> str:
        """Write a file from the titles and lines of its blocks, and return its name."""
        name = name or self._new_name()
        with (self.folder / name).open("w", encoding="utf-8") as file:
            for title, lines in blocks:
                file.write("\n".join([f"BEGIN {title}", *lines, f"END {title.split()[0]}\n"]))
        return name

    def blocks(
        self, file: InputFile, wanted: Callable[[Block], bool] = lambda _: True
    ) -> list[tuple[str, list[str]]]:
        """The blocks of a file, ready to `write`. The files that they name are copied."""
        return [
            (f"{block.name} {block.label}".strip(), self.lines(block))
            for block in file.blocks
            if wanted(block)
            and not (block.name == "period" and int(block.label) > self.last_period)
        ]

    def copy(self, file: InputFile) -> str:
        """Copy a file with all that it names, and return its new name."""
        return self.write(self.blocks(file))

    def lines(self, block: Block) -> list[str]:
        """The lines of a block, ready to `write`."""
        lines = block.own_lines()
        if block.name == "options":
            lines = [line for line in lines if not line.lower().startswith(_OUTPUT)]
        return [
            self._relinked(line, block.file) if _NAMES_A_FILE.search(line) else line
            for line in lines
        ]

    def _relinked(self, line: str, file: InputFile) -> str:
        row = words(line)
        lower = [word.lower() for word in row]
        if "fileout" in lower:
            return ""
        if lower[0] in _SERIES:
            raise CannotRun(f"{file.path.name} varies in time within a period")
        if "filein" in lower:
            at = lower.index("filein") + 1
            row[at] = self.copy(file.open(row[at]))
        elif lower[0] == "open/close":
            source, row[1] = file.find(row[1]), self._new_name()
            if "(binary)" in lower:
                shutil.copyfile(source, self.folder / row[1])
            else:
                lines = data_lines(text_content(source)[:])
                (self.folder / row[1]).write_text("\n".join([*lines, ""]), encoding="utf-8")
        else:
            return line
        return " ".join(f"'{word}'" if " " in word else word for word in row)

    def _new_name(self) -> str:
        self._count += 1
        return f"input_{self._count}"
