"""Prepares each contestant's input, runs it, and judges what it wrote."""

import json
import shutil
from dataclasses import asdict, dataclass, field
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
from accuracy import read_field, time_errors
from cases import Case, case_text, named
from groups import MILLION, Run
from measure import measure
from opengeosys_input import write_project
from stepping import stored_schedule

HERE = Path(__file__).parent
_IMPORTS = """
from contextlib import suppress
with suppress(ImportError):
    import dolfinx_solver
import dolfinx.fem.petsc, {}
"""
_MAKE_MAPS = ("default", "direct", "iterative", "moments", "from-xdmf", "transient", "opengeosys")
_COUNTS = ("solves", "factorisations", "first_seconds", "second_seconds", "second_factorisations")


@dataclass(frozen=True)
class Bench:
    work: Path
    ogs: str | None = None
    _warmed: set[Run] = field(default_factory=set)

    @property
    def out(self) -> Path:
        return self.work / "output"

    def warm(self, run: Run) -> None:
        """Compile the forms and load the libraries, on a tiny case of the same kind."""
        case = run.case if run.case == "tank" else f"{named(run.case).kind}_1000"
        if (tiny := Run(run.contestant, case)) not in self._warmed:
            self.timed(tiny)
            self._warmed.add(tiny)

    def timed(self, run: Run) -> dict[str, Any]:
        arguments = self._arguments(run)
        shutil.rmtree(self.out, ignore_errors=True)
        record = asdict(run) | measure(arguments, run.ranks)
        if (path := self.out / "summary.json").exists():
            summary = json.loads(path.read_text())
            record |= {key: summary[key] for key in _COUNTS if key in summary}
        return record

    def errors(self, run: Run) -> dict[str, float]:
        """Of the run that has just ended."""
        if run.case == "tank" or run.contestant not in _MAKE_MAPS:
            return {}
        case = named(run.case)
        if case.nodes > MILLION:  # the reference would cost more than the run
            return {}
        return time_errors(read_field(case, self.out, "response_time"), *self.reference(case))

    def reference(self, case: Case) -> np.ndarray:
        """The response times to 1e-5, and the changes of head. Kept until the case changes."""
        case_file = self._case_file(case, "reference", accuracy=1e-5)
        kept = case_file.with_name(f"reference_{_digest(case)}.npy")
        if not kept.exists():
            folder = case_file.with_suffix("")
            arguments = ["-m", "rtfem", "solve", case_file, "--out", folder, "--no-report"]
            measure(arguments, ranks=2 if case.nodes >= MILLION else 1)
            np.save(kept, [read_field(case, folder, f) for f in ("response_time", "head_change")])
            shutil.rmtree(folder)
        return np.load(kept)

    def _case_file(self, case: Case, name: str, mesh: str | None = None, **response: Any) -> Path:
        path = self.work / case.name / f"{name}.toml"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(case_text(case, mesh, **response))
        return path

    def _arguments(self, run: Run) -> list[Any]:
        solve = ["-m", "rtfem", "solve", "--out", self.out]
        if run.case == "tank":
            return {
                "default": [*solve, HERE.parent / "demos" / "tank.toml"],
                "import-pyplot": ["-c", _IMPORTS.format("matplotlib.pyplot")],
                "import-matplotlib": ["-c", _IMPORTS.format("matplotlib")],
            }[run.contestant]
        case = named(run.case)
        box = self._case_file(case, "default")
        match run.contestant:
            case "default":
                return [*solve, box]
            case "moments":
                return [*solve, self._case_file(case, "moments", method="moments", order=5)]
            case "direct" | "iterative":
                return [*solve, self._case_file(case, run.contestant, solver=run.contestant)]
            case "from-xdmf":
                mesh = box.with_name(f"mesh_{_digest(case)}.xdmf")
                if not mesh.exists():
                    measure(["-m", "rtfem", "mesh", box, "--out", mesh])
                return [*solve, self._case_file(case, "from_xdmf", mesh.name)]
            case "scenarios":
                return [HERE / "second_scenario.py", box, self.out]
            case "steady":
                return [HERE / "plain_steady.py", case.name, self.out]
            case "transient":
                return [HERE / "best_transient.py", case.name, self.out]
            case "opengeosys":
                project = write_project(case, stored_schedule("opengeosys"), box.with_name("ogs"))
                return [HERE / "opengeosys.py", project, self.out, self.ogs]
        raise ValueError(f"no contestant '{run.contestant}'")


def _digest(case: Case) -> str:
    return sha256(case_text(case).encode()).hexdigest()[:8]
