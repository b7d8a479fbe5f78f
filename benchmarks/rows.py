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
factor = {{ before = 1, after = 0.9999 }}
""",
}


@dataclass(frozen=True)
class Run:
    """One program on one model. A public model has no `size`."""

    program: str  # "solve", "linearised", "depletion", "steady" or "mf6"
    model: str
    size: int = 0
    ranks: int = 1
    rough: bool = False  # whether it asks for 1 % alone, as MODFLOW's route does

    @property
    def name(self) -> str:
        return f"{self.program}_{self.model}_{self.size}_{self.ranks}" + "_rough" * self.rough

    @property
    def is_public(self) -> bool:
        return self.model in _PUBLIC

    @property
    def judge(self) -> "Run":
        """The accurate run of rtfem with which a rough run's times are compared."""
        program = "linearised" if self.model == "openpit" else "solve"
        return replace(self, program=program, rough=False)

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
        elif self.model in cases.KINDS:
            text = cases.case_text(cases.KINDS[self.model](self.size))
        elif self.model in ("valley", "water_table"):
            text = cases.valley_text(self.size, self.model == "water_table")
        else:
            folder = f"{self.name}_model"
            square.write_model(work / folder, self.size, 50 if self.model == "reaches" else 1)
            text = square.case_text(folder, self.size)
        if self.is_public or self.rough:
            text += "[response]\n" + "tolerance = 0.1\n" * self.is_public
            text += "accuracy = 0.01\n" * self.rough
            text += "linearise = true\n" * (self.program == "linearised")
        path = work / f"{self.name}.toml"
        path.write_text(text)
        return path


def _growth(program: str, model: str, size: int, ranks: int = 1) -> tuple[Run, Run]:
    return Run(program, model, size, ranks), Run(program, model, size // 10, ranks)


def _beside_modflow(program: str, model: str, size: int = 0) -> tuple[Run, Run]:
    return Run("mf6", model, size, rough=True), Run(program, model, size, rough=True)


ROWS = {
    "steady-half": (Run("solve", "plan", 500 * K), Run("steady", "plan", 500 * K)),
    "steady": (Run("solve", "plan", M), Run("steady", "plan", M)),
    "ranks": (Run("solve", "plan", M), Run("solve", "plan", M, 2)),
    "layers": (Run("solve", "layered", M, 2), Run("solve", "block", M, 2)),
    "water-table": (Run("solve", "water_table", 250 * K), Run("solve", "valley", 250 * K)),
    "mf6-square": _beside_modflow("solve", "square", 250 * K),
    "mf6-hillslope": _beside_modflow("solve", "hillslope"),
    "mf6-hillslope-linearised": _beside_modflow("linearised", "hillslope"),
    "mf6-openpit-linearised": _beside_modflow("linearised", "openpit"),
    "reaches": (Run("depletion", "reaches", 250 * K), Run("depletion", "square", 250 * K)),
    "growth-plan": _growth("solve", "plan", M),
    "growth-layers": _growth("solve", "layered", M, 2),
    "growth-modflow": _growth("solve", "square", M),
    "growth-water-table": _growth("solve", "water_table", 250 * K),
    "growth-depletion": _growth("depletion", "square", 250 * K),
}
