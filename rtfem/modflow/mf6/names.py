"""The name files: which models a simulation has, and which packages each model."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from rtfem.base.errors import InputError
from rtfem.modflow.files import existing_file
from rtfem.modflow.mf6.blocks import InputFile
from rtfem.modflow.mf6.stresses import LISTS

STRESS_KINDS = (*LISTS, "sfr", "lak", "maw", "uzf")
_ESSENTIAL = ("dis", "disv", "disu", "npf", "ic")
_OTHER_KINDS = ("sto", "hfb", "gnc", "mvr")
_TRANSPORT = {"gwt6": "transport", "gwe6": "heat transport", "prt6": "particle tracking"}


@dataclass(frozen=True)
class Listed:
    """A line of a model's name file."""

    kind: str
    name: str
    file_name: str
    wanted: bool


@dataclass(frozen=True)
class NameFile:
    """The name file of a flow model."""

    name: str
    file: InputFile
    packages: list[Listed]

    def of_kind(self, *kinds: str) -> list[Listed]:
        """The packages of some kinds that are not ignored."""
        return [listed for listed in self.packages if listed.kind in kinds and listed.wanted]

    def optional(self, kind: str) -> InputFile | None:
        """The file of the package of a kind, if the model has one."""
        return next((self.file.open(listed.file_name) for listed in self.of_kind(kind)), None)

    def required(self, *kinds: str) -> tuple[str, InputFile]:
        """The kind and the file of a package that every model needs."""
        for listed in self.of_kind(*kinds):
            return listed.kind, self.file.open(listed.file_name)
        raise self.file.block("packages").error(f"lacks {' or '.join(kinds).upper()}")

    def head_file(self) -> Path | None:
        """The saved heads, if they are there. They are never needed, so nothing here may fail."""
        try:
            control = self.optional("oc")
            name = control.option_word("head", 1) if control and "head" in control.options else None
            return existing_file(self.file.folder, name) if name else None
        except InputError:
            return None


def simulation_name_file(path: Path) -> Path:
    """The name file of the simulation that `path` stands for: that file itself, or its folder."""
    found = (
        existing_file(path, "mfsim.nam") if path.is_dir() else existing_file(path.parent, path.name)
    )
    if found is None:
        raise InputError(
            f"{path} has no mfsim.nam." if path.is_dir() else f"{path} does not exist."
        )
    return found


def read_name_files(simulation: InputFile) -> list[NameFile]:
    """The flow models of a simulation. Other kinds of model are passed over or refused."""
    if simulation.optional("packages") and not simulation.optional("models"):
        raise InputError(
            f"{simulation.path} is one model's name file. Give the simulation's, mfsim.nam."
        )
    block, support = simulation.block("models"), simulation.support
    models = []
    for row in block.rows():
        kind, name = row[0].lower(), block.word(row, 2).lower()
        if kind in _TRANSPORT:
            support.note(f"The {_TRANSPORT[kind]} model '{name}' is passed over.")
        elif kind != "gwf6":
            simulation.refuse(kind, "kind of model")
        else:
            models.append(_name_file(name, simulation.open(row[1])))
    if not models:
        raise block.error("has no groundwater flow model")
    return models


def _name_file(model: str, file: InputFile) -> NameFile:
    file.expect(("newton",), ("packages",))
    block, packages, seen = file.block("packages"), list[Listed](), Counter[str]()
    for row in block.rows():
        kind = row[0].lower().removesuffix("6")
        kind = {"rcha": "rch", "evta": "evt"}.get(kind, kind)
        seen[kind] += 1
        name = row[2].lower() if len(row) > 2 else f"{kind}-{seen[kind]}"
        if kind in (*_ESSENTIAL, "oc", "obs"):
            wanted = True
        else:
            wanted = file.support.wanted(kind, name, f"{model}/{name}")
            if wanted and kind not in (*STRESS_KINDS, *_OTHER_KINDS):
                file.refuse(kind, "package")
        if kind in STRESS_KINDS and any(
            p.name == name and p.kind in STRESS_KINDS for p in packages
        ):
            raise block.error(f"has two packages called '{name}'")
        packages.append(Listed(kind, name, block.word(row, 1), wanted))
    return NameFile(model, file, packages)


def package_names(models: list[NameFile]) -> dict[tuple[str, str], str]:
    """The name in the simulation of each model's stress packages: "model/name" if it recurs."""
    pairs = [(m.name, p.name) for m in models for p in m.packages if p.kind in STRESS_KINDS]
    uses = Counter(name for _, name in pairs)
    return {(model, name): name if uses[name] == 1 else f"{model}/{name}" for model, name in pairs}
