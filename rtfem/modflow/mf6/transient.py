"""MODFLOW 6's own transient after a change, from a run on a copy of the model.

The copy keeps the model's periods up to the baseline's, which is made steady. A period for each
time step follows, and a last one that is steady again.
"""

import signal
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtfem.base import launcher
from rtfem.base.arrays import Floats, Ints
from rtfem.modflow.mf6.blocks import InputFile
from rtfem.modflow.mf6.duplicate import CannotRun, Duplicate
from rtfem.modflow.mf6.names import STRESS_KINDS, NameFile, package_names, read_name_files
from rtfem.modflow.packages import (
    ConstantHeads,
    Drains,
    Evapotranspiration,
    GeneralHeads,
    Package,
    Recharge,
    Rivers,
    Wells,
)
from rtfem.modflow.simulation import Grid, Simulation
from rtfem.modflow.stresses import Stresses
from rtfem.modflow.support import Support

type Blocks = list[tuple[str, list[str]]]

_HEADER = 52  # bytes before each layer of a head file
# These packages iterate by themselves, and by default stop too early for a response time.
_OWN_CLOSURES = {"sfr": "maximum_depth_change", "lak": "maximum_stage_change"}


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """What MODFLOW is to run.

    Attributes
    ----------
    simulation : Simulation
        Packages that its files lack are added to the copy.
    own_storage : bool
        Whether the files' storage holds, and not the simulation's.
    times : array
        The ends of the steps.
    stresses : sequence of Stresses
        Of the baseline, of each step, and at the end.
    start : array or None
        Heads from which MODFLOW starts to look for the baseline, in place of the model's.
    closure : float
        The change of head at which its iterations stop.
    """

    simulation: Simulation
    own_storage: bool
    times: Floats
    stresses: Sequence[Stresses]
    start: Floats | None
    closure: float


class Transient:
    """Writes a copy into the empty `folder` and runs `program` there, or raises `CannotRun`.

    Attributes
    ----------
    closure : float
        The experiment's, or a looser one if MODFLOW did not converge with that.
    """

    def __init__(self, program: str, experiment: Experiment, folder: Path) -> None:
        self._experiment, self._folder = experiment, folder
        self._simulation = simulation = experiment.simulation
        first, self._baseline = simulation.baseline
        if simulation.program != "MODFLOW 6":
            raise CannotRun(f"mf6 does not read the files of {simulation.program}")
        if simulation.path is None:
            raise CannotRun("the model was not read from files")
        if first != self._baseline:
            raise CannotRun("the baseline is an average of periods")
        self._copy = Duplicate(folder, self._baseline)
        self._labels: dict[str, list[tuple[int, str]]] = {}  # of each package in the budgets
        self._write(InputFile(simulation.path, simulation.path.parent, Support()))
        for complexity, closure in (("moderate", 1), ("complex", 10), ("complex", 1000)):
            self.closure = closure * experiment.closure
            self._write_solver(complexity, self.closure)
            run = subprocess.run(
                [program],
                cwd=folder,
                env=launcher.environment_without_launcher(),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                check=False,
            )
            if run.returncode == 0 and "Normal termination" in run.stdout:
                return
            # A weak preconditioner may also end in a floating-point trap, with nothing printed.
            if run.returncode != -signal.SIGFPE and "converge" not in run.stdout.lower():
                break
        report = " ".join(run.stdout.partition("ERROR REPORT:")[2].split()[:40])
        raise CannotRun(f"mf6 failed on a copy of it ({report or f'status {run.returncode}'})")

    def states(self, packages: Sequence[str]) -> Iterator[Floats]:
        """The heads and the packages' flows: at the end, in the baseline, and after each step."""
        budgets = [
            np.genfromtxt(self._folder / f"{n}.csv", delimiter=",", names=True, deletechars="")
            for n in range(len(self._simulation.grids))
        ]
        flows = np.zeros((len(budgets[0]), len(packages)))
        for column, name in enumerate(packages):
            for index, label in self._labels.get(name, []):
                for title in budgets[index].dtype.names or ():
                    kind, _, way = title.partition(f"({label.upper().replace(' ', '_')})_")
                    if way and not kind.endswith("FROM-MVR"):
                        flows[:, column] += budgets[index][title] * (1 if way == "IN" else -1)
        for period in [len(flows) - 1, *range(self._baseline - 1, len(flows) - 1)]:
            heads = [self._heads(n, grid, period) for n, grid in enumerate(self._simulation.grids)]
            yield np.concatenate([*heads, flows[period]])

    def _heads(self, index: int, grid: Grid, period: int) -> Floats:
        layers = grid.shape[0] if len(grid.shape) > 1 else 1
        record = np.dtype([("header", "V", _HEADER), ("heads", "<f8", (len(grid.top) // layers,))])
        offset = period * layers * record.itemsize
        heads = np.fromfile(self._folder / f"{index}.hds", record, layers, offset=offset)["heads"]
        return np.where(np.abs(heads) > 1e29, np.nan, heads).ravel()[grid.cell_of_node >= 0]

    def _write(self, file: InputFile) -> None:
        copy, models = self._copy, read_name_files(file)
        names = package_names(models)
        steps = np.diff(self._experiment.times, prepend=0)
        lengths = [*self._simulation.period_lengths[: self._baseline - 1], 1, *steps, 1]
        # Manning's formula in SFR and LAK may take its constant from the unit of time.
        options = file.open(file.rows("timing")[0][1]).optional("options")
        unit = [s for s in (options.lines() if options else []) if "time_units" in s.lower()]
        periods = [f"{length or 1:.17g} 1 1" for length in lengths]
        timing = [("options", unit), ("dimensions", [f"nper {len(periods)}"])]
        exchanges = [
            f"gwf6-gwf6 {copy.copy(file.open(row[1]))} {row[2]} {row[3]}"
            for row in file.rows("exchanges")
            if row[0].lower() == "gwf6-gwf6"
        ]
        flow_models = [
            f"gwf6 {self._write_model(index, model, names)} '{model.name}'"
            for index, model in enumerate(models)
        ]
        blocks = [
            ("options", []),
            ("timing", [f"tdis6 {copy.write([*timing, ('perioddata', periods)])}"]),
            ("models", flow_models),
            ("exchanges", exchanges),
            ("solutiongroup 1", ["ims6 solver " + " ".join(f"'{m.name}'" for m in models)]),
        ]
        copy.write(blocks, "mfsim.nam")

    def _write_solver(self, complexity: str, closure: float) -> None:
        outer = [f"outer_dvclose {closure:.3g}", "outer_maximum 2000"]
        inner = [f"inner_dvclose {closure / 100:.3g}", "inner_rclose 1e10", "inner_maximum 300"]
        linear = [*inner, "linear_acceleration bicgstab"]
        blocks = [
            ("options", [f"complexity {complexity}"]),
            ("nonlinear", outer),
            ("linear", linear),
        ]
        self._copy.write(blocks, "solver")

    def _write_model(self, index: int, model: NameFile, names: dict[tuple[str, str], str]) -> str:
        copy, experiment, simulation = self._copy, self._experiment, self._simulation
        grid, stresses, rows = simulation.grids[index], experiment.stresses[0], []
        altered = {*stresses.factors, *stresses.shifts}
        for listed in model.packages:
            name = names.get((model.name, listed.name), "") * (listed.kind in STRESS_KINDS)
            self._labels.setdefault(name, []).append((index, listed.name))
            if listed.kind in ("oc", "obs", "sto") or (name in altered):
                continue
            if listed.kind == "ic" and experiment.start is not None:
                written = copy.write([("griddata", _array("strt", grid, experiment.start))])
            else:
                blocks = copy.blocks(model.file.open(listed.file_name))
                if listed.kind in _OWN_CLOSURES:
                    options = dict(blocks).get("options", [])
                    options.append(
                        f"{_OWN_CLOSURES[listed.kind]} {max(experiment.closure, 1e-7):.3g}"
                    )
                    blocks = [("options", options), *(b for b in blocks if b[0] != "options")]
                written = copy.write(blocks)
            rows.append(f"{listed.kind}6 {written} '{listed.name}'")
        own = {name: label for (owner, label), name in names.items() if owner == model.name}
        added = [name for name in simulation.packages if name not in names.values()]
        for number, name in enumerate([*sorted(altered & own.keys()), *added, ""]):
            kind = simulation.packages[name].kind if name else "wel"
            if blocks := self._list_blocks(index, name):
                rows.append(f"{kind}6 {copy.write(blocks)} '{own.get(name, f'new_{number}')}'")
        saving = [f"head fileout {index}.hds", f"budgetcsv fileout {index}.csv"]
        rows.append(f"oc6 {copy.write([('options', saving), ('period 1', ['save head all'])])}")
        rows.append(f"sto6 {copy.write(self._storage_blocks(index, model))}")
        opening = copy.blocks(model.file, lambda block: block.name == "options")
        return copy.write([*opening, ("packages", rows)])

    def _storage_blocks(self, index: int, model: NameFile) -> Blocks:
        simulation, file, baseline = self._simulation, model.optional("sto"), self._baseline
        storage, grid = simulation.storage, simulation.grids[index]
        assert storage is not None
        if file is not None and self._experiment.own_storage:
            blocks = self._copy.blocks(file, lambda block: block.name != "period")
        else:
            only = storage.confined_only[simulation.cells.grid == index].any()
            arrays = _array("iconvert", grid, storage.convertible.astype(int))
            arrays += _array("ss", grid, storage.specific_storage)
            arrays += _array("sy", grid, storage.specific_yield)
            blocks = [("options", ["ss_confined_only"] * bool(only)), ("griddata", arrays)]
        steady = [*simulation.steady[: baseline - 1], True, *[False] * len(self._experiment.times)]
        states = ["steady-state" if is_steady else "transient" for is_steady in [*steady, True]]
        return [*blocks, *((f"period {n + 1}", [state]) for n, state in enumerate(states))]

    def _list_blocks(self, index: int, name: str) -> Blocks:
        """A package of a model written anew for each stage of the change; "" is the new wells."""
        simulation, stages = self._simulation, self._experiment.stresses
        if any(name in (mover.provider, mover.receiver) for mover in simulation.movers):
            raise CannotRun(f"rtfem cannot write the change of {name}, which has movers, for it")
        package = simulation.packages[name] if name else None
        cells = package.cells if package else stages[0].well_cells
        own = (cells >= 0) & (simulation.cells.grid[cells] == index)
        if not own.any():
            return []
        numbers = np.unravel_index(simulation.cells.node[cells[own]], simulation.grids[index].shape)
        options = ["fixed_cell"] * getattr(package, "fixed_cell", False)
        blocks, last = [("options", options), ("dimensions", [f"maxbound {own.sum()}"])], None
        for stage, stresses in enumerate(stages):
            values = np.column_stack(
                _columns(name, package, stresses, simulation.cells.area[cells])
                if package
                else [stresses.well_rates]
            )[own]
            if last is None or not np.array_equal(values, last):
                table = np.column_stack([np.column_stack(numbers) + 1, last := values])
                period = self._baseline + stage if stage else 1
                blocks.append((f"period {period}", _text(table)))
        return blocks


def _columns(name: str, package: Package, stresses: Stresses, area: Floats) -> list[Floats]:
    factor, shift = stresses.factors.get(name, 1.0), stresses.shifts.get(name, 0.0)
    match package:
        case ConstantHeads():
            return [package.head + shift]
        case GeneralHeads():
            return [package.head + shift, package.conductance]
        case Rivers():
            return [package.stage + shift, package.conductance, package.bed]
        case Drains(depth=None):
            return [package.elevation + shift, package.conductance]
        case Wells() if package.reduction is None or not package.reduction.any():
            return [factor * package.rate]
        case Recharge():
            return [factor * package.rate / area]
        case Evapotranspiration(depth_shares=None, surface_share=None):
            return [package.surface + shift, factor * package.rate / area, package.depth]
    raise CannotRun(f"rtfem cannot write the change of {name} for it")


def _array(name: str, grid: Grid, of_cells: Floats | Ints) -> list[str]:
    values = np.where(grid.cell_of_node >= 0, of_cells[grid.cell_of_node], 0)
    return [name, "internal", *_text(values[:, None])]


def _text(table: np.ndarray) -> list[str]:
    line = " ".join(["%.17g"] * table.shape[1])
    return ["\n".join([line] * len(table)) % tuple(table.ravel().tolist())]
