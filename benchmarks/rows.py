"""What is compared: each row is the ratio of two runs."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import cases
import square

HERE = Path(__file__).parent
K, M = 1000, 1_000_000
_PUBLIC = {
    "hillslope": """[modflow]
model = "{}/modflow/hillslope_modelmuse"
specific_yield = 0.15
specific_storage = 1e-5
[well.new]
cell = [3, 90, 27]
rate = {{ before = 0, after = -0.001 }}
""",
    "openpit": """[modflow]
model = "{}/modflow/openpit_voronoi"
[package.rcha_0]
factor = {{ before = 1, after = 0.999 }}
""",
}


@dataclass(frozen=True)
class Run:
    """One program on one model. A public model has no `size`."""

    program: str  # "solve", "linearised", "depletion", "steady" or "mf6"
    model: str
    size: int = 0
    ranks: int = 1

    @property
    def name(self) -> str:
        return f"{self.program}_{self.model}_{self.size}_{self.ranks}"

    @property
    def is_public(self) -> bool:
        return self.model in _PUBLIC

    @property
    def judge(self) -> "Run":
        """The run of rtfem with which MODFLOW's times are compared."""
        return replace(self, program="linearised" if self.model == "openpit" else "solve")

    def arguments(self, work: Path) -> list[Any]:
        """For Python. The input is written into `work`."""
        out = work / self.name
        match self.program:
            case "steady":
                return [HERE / "plain_steady.py", f"{self.model}_{self.size}", out]
            case "mf6":
                case_file = self._case_file(work)
                return [HERE / "modflow_route.py", self.model, case_file, work / self.judge.name]
            case "depletion":
                options = ["--times", "1 year", "10 years", "50 years", "--out", out]
                return ["-m", "rtfem", "depletion", self._case_file(work), *options]
        return ["-m", "rtfem", "solve", self._case_file(work), "--out", out]

    def _case_file(self, work: Path) -> Path:
        if self.is_public:
            text = _PUBLIC[self.model].format(Path(os.environ["RTFEM_TEST_DATA"]).absolute())
            text += "[response]\ntolerance = 0.1\n"
            text += "linearise = true\n" * (self.program == "linearised")
        elif self.model in cases.KINDS:
            text = cases.case_text(cases.KINDS[self.model](self.size))
        elif self.model in ("valley", "water_table"):
            text = cases.valley_text(self.size, self.model == "water_table")
        else:
            folder = f"{self.name}_model"
            square.write_model(work / folder, self.size, 50 if self.model == "reaches" else 1)
            text = square.case_text(folder, self.size)
        path = work / f"{self.name}.toml"
        path.write_text(text)
        return path


def _growth(program: str, model: str, size: int, ranks: int = 1) -> tuple[Run, Run]:
    return Run(program, model, size, ranks), Run(program, model, size // 10, ranks)


ROWS = {
    "steady-half": (Run("solve", "plan", 500 * K), Run("steady", "plan", 500 * K)),
    "steady": (Run("solve", "plan", M), Run("steady", "plan", M)),
    "ranks": (Run("solve", "plan", M), Run("solve", "plan", M, 2)),
    "layers": (Run("solve", "layered", M, 2), Run("solve", "block", M, 2)),
    "water-table": (Run("solve", "water_table", 250 * K), Run("solve", "valley", 250 * K)),
    "mf6-square": (Run("mf6", "square", 250 * K), Run("solve", "square", 250 * K)),
    "mf6-hillslope": (Run("mf6", "hillslope"), Run("solve", "hillslope")),
    "mf6-hillslope-linearised": (Run("mf6", "hillslope"), Run("linearised", "hillslope")),
    "mf6-openpit-linearised": (Run("mf6", "openpit"), Run("linearised", "openpit")),
    "reaches": (Run("depletion", "reaches", 250 * K), Run("depletion", "square", 250 * K)),
    "growth-plan": _growth("solve", "plan", M),
    "growth-layers": _growth("solve", "layered", M, 2),
    "growth-modflow": _growth("solve", "square", M),
    "growth-water-table": _growth("solve", "water_table", 250 * K),
    "growth-depletion": _growth("depletion", "square", 250 * K),
}
