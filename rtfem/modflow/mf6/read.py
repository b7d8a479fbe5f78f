"""A MODFLOW 6 simulation from its files, or from flopy."""

import copy
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.errors import InputError
from rtfem.modflow.geometry import Faces, joined
from rtfem.modflow.mf6 import aquifer, couplings
from rtfem.modflow.mf6.blocks import InputFile
from rtfem.modflow.mf6.grids import length_unit, read_grid
from rtfem.modflow.mf6.lakes import read_lakes
from rtfem.modflow.mf6.lists import counted, numbers_of
from rtfem.modflow.mf6.model import Baseline, FlowModel
from rtfem.modflow.mf6.names import (
    STRESS_KINDS,
    NameFile,
    package_names,
    read_name_files,
    simulation_name_file,
)
from rtfem.modflow.mf6.streams import read_streams
from rtfem.modflow.mf6.stresses import read_stress
from rtfem.modflow.mf6.unsaturated import read_unsaturated_zone
from rtfem.modflow.mf6.wells import read_wells
from rtfem.modflow.packages import Package
from rtfem.modflow.periods import Period, baseline_periods
from rtfem.modflow.simulation import (
    Barriers,
    Connections,
    GhostNodes,
    Rewetting,
    Simulation,
    Storage,
    Xt3d,
)
from rtfem.modflow.support import Support
from rtfem.modflow.xt3d import xt3d_weights

_TIME_UNITS = {"seconds": "s", "minutes": "min", "hours": "h", "days": "day", "years": "year"}
_RUN_OPTIONS = ("continue", "nocheck", "memory_print_option", "profile_option", "maxerrors", "hpc6")
_ADVANCED: dict[str, Callable[[InputFile, FlowModel], Package]] = {
    "sfr": read_streams,
    "lak": read_lakes,
    "maw": read_wells,
    "uzf": read_unsaturated_zone,
}


def read_mf6(source: Any, period: Period = 1, ignore: Iterable[str] = ()) -> Simulation:
    """Read a MODFLOW 6 simulation. Nothing is written into its folder.

    Parameters
    ----------
    source : path or flopy.mf6.MFSimulation
        Its mfsim.nam, the folder of that, or the simulation as flopy holds it now.
    period : int, pair of int or "mean"
        Whose stresses to take: one period's, or their average over a range or over all periods.
    ignore : iterable of str
        The packages, types of package and options to leave out.

    Returns
    -------
    Simulation

    Raises
    ------
    Unsupported
        If it uses something that rtfem does not simulate and that is not ignored.
    InputError
        If a file is missing, cut off or malformed.
    """
    if not isinstance(source, str | os.PathLike):
        return _from_flopy(source, period, ignore)
    path, support = simulation_name_file(Path(source)), Support(ignore)
    file = InputFile(path, path.parent, support)
    name_files = read_name_files(file)
    file.expect(_RUN_OPTIONS, ("timing", "models", "exchanges", "solutiongroup"))
    lengths, time_unit = _read_timing(file)
    baseline = Baseline(baseline_periods(period, lengths), lengths)

    parts = _Parts(baseline, support, package_names(name_files), np.ones(len(lengths), bool))
    for name_file in name_files:
        parts.add_model(name_file)
    exchange_movers = [parts.add_exchange(file, row) for row in file.rows("exchanges")]
    mover_files = [(model.optional("mvr"), model.name) for model in name_files]
    movers = [
        mover
        for mvr, model in [*mover_files, *((mvr, None) for mvr in exchange_movers)]
        if mvr is not None
        for mover in couplings.read_movers(mvr, model, baseline, parts.find_package)
    ]
    if len(parts.length_units - {None}) > 1:
        raise InputError(f"The models of {path} state different units of length.")
    support.check()
    rewetting = joined(parts.rewetting)
    return Simulation(
        path=path.absolute(),
        program="MODFLOW 6",
        grids=tuple(model.grid for model in parts.models.values()),
        cells=joined([model.cells for model in parts.models.values()]),
        connections=joined(parts.connections),
        packages=parts.packages,
        storage=joined(parts.storage) if any(m.of_kind("sto") for m in name_files) else None,
        barriers=joined(parts.barriers) if parts.barriers else None,
        ghost_nodes=joined(parts.ghost_nodes) if parts.ghost_nodes else None,
        xt3d=joined(parts.xt3d) if parts.xt3d else None,
        rewetting=rewetting if rewetting.threshold.any() else None,
        movers=tuple(movers),
        length_unit=next(iter(parts.length_units - {None}), None),
        time_unit=time_unit,
        period_lengths=lengths,
        steady=tuple(parts.steady.tolist()),
        baseline=(min(baseline.shares), baseline.last),
        notes=support.notes,
        approximations=support.approximations,
        ignored=support.ignored,
    )


def _read_timing(simulation: InputFile) -> tuple[Floats, str | None]:
    """The lengths of the periods, and their unit."""
    timing = simulation.block("timing")
    file = simulation.open(timing.word([*timing.rows(), ["TDIS6"]][0], 1))
    block = file.block("perioddata")
    lines = block.lines()[: file.dimension("nper")]
    counted(block, lines, file.dimension("nper"))
    unit = file.option_word("time_units").lower() if "time_units" in file.options else ""
    return numbers_of(block, lines, 1)[:, 0], _TIME_UNITS.get(unit)


@dataclass
class _Parts:
    """The pieces of a simulation, as its models and exchanges are read one by one."""

    baseline: Baseline
    support: Support
    names: dict[tuple[str, str], str]
    steady: np.ndarray
    models: dict[str, FlowModel] = field(default_factory=dict)
    packages: dict[str, Package] = field(default_factory=dict)
    connections: list[Connections] = field(default_factory=list)
    storage: list[Storage] = field(default_factory=list)
    rewetting: list[Rewetting] = field(default_factory=list)
    barriers: list[Barriers] = field(default_factory=list)
    ghost_nodes: list[GhostNodes] = field(default_factory=list)
    xt3d: list[Xt3d] = field(default_factory=list)
    length_units: set[str | None] = field(default_factory=set)

    def add_model(self, name_file: NameFile) -> None:
        first_cell = sum(len(model.cells.node) for model in self.models.values())
        kind, dis = name_file.required("dis", "disv", "disu")
        grid, faces = read_grid(dis, kind, name_file.name, first_cell)
        grid = replace(grid, head_file=name_file.head_file())
        self.length_units.add(length_unit(dis))
        npf = aquifer.read_npf(name_file.required("npf")[1], grid)
        newton = "newton" in name_file.file.options
        cells = aquifer.read_cells(
            npf, name_file.required("ic")[1], faces, len(self.models), newton
        )
        conductivity = aquifer.conductivity_of(npf)
        model = FlowModel(
            grid, first_cell, cells, conductivity, newton, self.baseline, self.support
        )
        self.models[name_file.name] = model

        first_k, second_k = (
            aquifer.k_across(model, side, faces) for side in (faces.first, faces.second)
        )
        connections = aquifer.connections_of(npf.block.file, faces, first_k, second_k, newton)
        self.connections.append(connections)
        self.rewetting.append(aquifer.rewetting_of(npf))
        sto = name_file.optional("sto")
        self.storage.append(aquifer.read_storage(sto, model))
        self.steady &= aquifer.steady_periods(sto, len(self.steady))
        if hfb := name_file.optional("hfb"):
            self.barriers.append(self._renumbered(aquifer.read_barriers(hfb, model, connections)))
        if gnc := name_file.optional("gnc"):
            ghost_nodes = couplings.read_ghost_nodes(gnc, model, model, connections)
            self.ghost_nodes.append(self._renumbered(ghost_nodes))
        if "xt3d" in npf.block.file.options and self.support.wanted("xt3d"):
            self._add_xt3d(model, faces, bool(hfb or gnc))
        for listed in name_file.of_kind(*STRESS_KINDS):
            file, kind = name_file.file.open(listed.file_name), listed.kind
            package = (
                _ADVANCED[kind](file, model)
                if kind in _ADVANCED
                else read_stress(file, kind, model)
            )
            self.packages[self.names[name_file.name, listed.name]] = package

    def add_exchange(self, simulation: InputFile, row: list[str]) -> InputFile | None:
        """Read the exchange in a line of mfsim.nam, and return the file of its movers."""
        block = simulation.block("exchanges")
        if row[0].lower() != "gwf6-gwf6":
            return None  # its other model has been passed over or refused
        for name in (block.word(row, 2), block.word(row, 3)):
            if name.lower() not in self.models:
                raise block.error(f"names the unknown model '{name}'")
        file, one, other = simulation.open(row[1]), *(self.models[n.lower()] for n in row[2:4])
        self.connections.append(couplings.read_exchange(file, one, other))
        gnc, mvr = (
            file.open(file.option_word(f"{kind}6", 1))
            if f"{kind}6" in file.options and self.support.wanted(kind)
            else None
            for kind in ("gnc", "mvr")
        )
        if gnc is not None:
            ghost_nodes = couplings.read_ghost_nodes(gnc, one, other, self.connections[-1])
            self.ghost_nodes.append(self._renumbered(ghost_nodes))
        return mvr

    def find_package(self, model: str, package: str) -> tuple[str, Package | None] | None:
        name = self.names.get((model, package))
        return None if name is None else (name, self.packages.get(name))

    def _add_xt3d(self, model: FlowModel, faces: Faces, with_corrections: bool) -> None:
        tilted = model.conductivity.angle2 is not None
        if with_corrections:
            obstacle = "HFB or GNC"
        elif model.cells.convertible.any() and (tilted or not model.newton):
            obstacle = "convertible cells " + ("and ANGLE2" if tilted else "but without NEWTON")
        elif model.grid.outlines is None or np.isnan(faces.angle).any():
            obstacle = "no cell outlines or ANGLDEGX"
        else:
            local = replace(faces, first=model.local(faces.first), second=model.local(faces.second))
            weights = xt3d_weights(model.grid, model.cells, local, model.conductivity)
            self.xt3d.append(
                self._renumbered(replace(weights, cell=weights.cell + model.first_cell))
            )
            return
        why = f"rtfem does not simulate XT3D with {obstacle}, as in the model '{model.grid.name}'."
        self.support.refuse("xt3d", why)

    def _renumbered[T: (Barriers, GhostNodes, Xt3d)](self, part: T) -> T:
        """`part`, which counts the latest connections from 0, among all the connections."""
        before = sum(len(connections.first) for connections in self.connections[:-1])
        return replace(part, connection=part.connection + before)


def _from_flopy(loaded: Any, period: Period, ignore: Iterable[str]) -> Simulation:
    """Have flopy write a copy of the simulation, with all its digits, and read that."""
    from flopy.mf6 import MFSimulation

    if not isinstance(loaded, MFSimulation):
        raise InputError(
            f"A MODFLOW 6 model is a path or flopy's MFSimulation, not {type(loaded).__name__}."
        )
    with TemporaryDirectory() as folder:
        written = copy.deepcopy(loaded)
        # Otherwise an array in a file outside the model's folder would be written back there.
        written.set_all_data_internal(check_data=False)
        written.set_sim_path(folder)
        settings = written.simulation_data
        settings.float_precision, settings.float_characters = 17, 26
        settings.set_sci_note_upper_thres(0)
        written.write_simulation(silent=True)
        simulation = read_mf6(folder, period, ignore)
    grids = tuple(replace(grid, head_file=None) for grid in simulation.grids)
    return replace(simulation, path=None, grids=grids)
