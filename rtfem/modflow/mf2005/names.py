"""The name file: which packages a model has, and the files behind its unit numbers."""

from dataclasses import dataclass, field
from pathlib import Path

from rtfem.base.errors import InputError
from rtfem.modflow.files import existing_file, find_file
from rtfem.modflow.mf6.blocks import decoded, words
from rtfem.modflow.mf2005.text import InputFile
from rtfem.modflow.support import Support

# In the order in which MODFLOW reads them each period, which matters where they share a file.
STRESS_KINDS = ("wel", "drn", "riv", "evt", "ghb", "rch", "chd", "ets", "sfr")
READ_KINDS = ("dis", "bas", "lpf", "upw", "bcf", "nwt", "hfb", "mult", "zone", "pval", "oc")
_SOLVERS = ("pcg", "pcgn", "sip", "sor", "de4", "gmg", "lmg")
_OUTPUT = ("list", "global", "gage", "hyd", "lmt", "mnwi", "obs")
_OBSERVATIONS = ("hob", "drob", "rvob", "gbob", "chob", "stob", "dtob")
_VERSIONED = {"bas6": "bas", "bcf6": "bcf", "hfb6": "hfb", "lmt6": "lmt", "lmt7": "lmt"}


@dataclass(frozen=True)
class Entry:
    """A line of the name file."""

    kind: str  # its type in lower case, such as "riv" or "data(binary)"
    unit: int
    file_name: str


def kind_of(file_type: str) -> str:
    """The name by which rtfem knows a type of file."""
    return _VERSIONED.get(file_type.lower(), file_type.lower())


def bears_on_flow(kind: str) -> bool:
    """Whether a type of file may change the heads. Any that is not known is taken to."""
    return not kind.startswith("data") and kind not in (*_SOLVERS, *_OUTPUT, *_OBSERVATIONS, "oc")


@dataclass
class NameFile:
    """The files of a model. Each keeps its place, since several arrays may come from one."""

    path: Path
    entries: list[Entry]
    comments: str = ""
    _open: dict[int, InputFile] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "NameFile":
        """The name file at `path`."""
        file, entries = InputFile(path), []
        while not file.ended:
            line = file.raw_line("").strip(b"\x1a")  # DOS ends a file with this
            if row := words(decoded(line)):
                if len(row) < 3 or not row[1].isdigit():
                    raise file.error("is not the type, unit number and name of a file")
                entries.append(Entry(kind_of(row[0]), int(row[1]), row[2]))
        return cls(path, entries, file.comments())

    def sort_out(self, support: Support) -> None:
        """Refuse each package that bears on the flow and is not read."""
        kinds = [entry.kind for entry in self.entries]
        for kind in filter(bears_on_flow, kinds):
            if kinds.count(kind) > 1:
                raise InputError(f"{self.path} lists {kind.upper()} more than once.")
            if kind not in READ_KINDS + STRESS_KINDS:
                why = f"rtfem does not simulate the package {kind.upper()} of {self.path.name}."
                support.refuse(kind, why)

    def has(self, kind: str) -> bool:
        """Whether the model has a package."""
        return any(entry.kind == kind for entry in self.entries)

    def package(self, kind: str) -> InputFile:
        """The file of a package that the model must have."""
        for entry in self.entries:
            if entry.kind == kind:
                return self.unit(entry.unit, None)
        raise InputError(f"{self.path} lists no {kind.upper()} file.")

    def unit(self, number: int, named_in: InputFile | None) -> InputFile:
        """The file that is open on a unit."""
        if number not in self._open:
            entries = [entry for entry in self.entries if entry.unit == number]
            if not entries:
                assert named_in is not None
                raise named_in.error(f"reads from unit {number}, which {self.path.name} lacks")
            if len({entry.file_name for entry in entries}) > 1:
                raise InputError(f"{self.path} gives the unit {number} to several files.")
            entry = entries[0]
            path = find_file(self.path.parent, entry.file_name, self.path)
            self._open[number] = InputFile(path, binary=entry.kind.endswith("(binary)"))
        return self._open[number]

    def open(self, name: str, named_in: InputFile, binary: bool = False) -> InputFile:
        """The file that OPEN/CLOSE names."""
        return InputFile(find_file(self.path.parent, name, named_in.path), binary)

    def output(self, number: int) -> Path | None:
        """The file that was written on a unit, if it is there."""
        names = [entry.file_name for entry in self.entries if entry.unit == number]
        return existing_file(self.path.parent, names[0]) if names else None


def name_files(path: Path) -> list[Path]:
    """`path` if it is a name file of MODFLOW-2005, or those in it if it is a folder."""
    if path.is_dir():
        found = sorted(p for p in path.iterdir() if p.suffix.lower() in (".nam", ".mfn"))
    else:
        found = [file] if (file := existing_file(path.parent, path.name)) else []
    return [file for file in found if file.is_file() and _lists_units(file)]


def _lists_units(path: Path) -> bool:
    """Whether it lists BAS6 or DIS with a unit, as those of MODFLOW 6, MT3D and MODPATH do not."""
    lines = InputFile(path).content[: 1 << 20].lower().splitlines()
    rows = [row for row in map(bytes.split, lines) if len(row) > 1 and row[1].isdigit()]
    kinds = {row[0] for row in rows}
    return bool(kinds & {b"bas6", b"bas", b"dis", b"disu"}) and b"btn" not in kinds
