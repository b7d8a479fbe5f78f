"""A model of MODFLOW-2005 or MODFLOW-NWT from its files, or from flopy."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from rtfem.base.errors import InputError
from rtfem.modflow.files import existing_file
from rtfem.modflow.geometry import structured_grid
from rtfem.modflow.mf2005 import stresses
from rtfem.modflow.mf2005.aquifer import Aquifer, active_nodes, read_barriers
from rtfem.modflow.mf2005.basic import head_file, read_basics
from rtfem.modflow.mf2005.layers import read_layers
from rtfem.modflow.mf2005.loaded import write_copy
from rtfem.modflow.mf2005.model import Deferred
from rtfem.modflow.mf2005.names import STRESS_KINDS, NameFile, name_files
from rtfem.modflow.mf2005.parameters import read_shared_data
from rtfem.modflow.mf2005.placement import read_placement
from rtfem.modflow.mf2005.streams import stream_periods
from rtfem.modflow.packages import Package, Streams
from rtfem.modflow.periods import Period, averaged, baseline_periods
from rtfem.modflow.simulation import Simulation
from rtfem.modflow.support import Support


def is_mf2005(source: Any) -> bool:
    """Whether `read_mf2005` is the reader for `source`. In a folder, mfsim.nam comes first."""
    if not isinstance(source, str | os.PathLike):
        return any(kind.__module__ == "flopy.modflow.mf" for kind in type(source).__mro__)
    return not existing_file(Path(source), "mfsim.nam") and bool(name_files(Path(source)))


def read_mf2005(source: Any, period: Period = 1, ignore: Iterable[str] = ()) -> Simulation:
    """Read a model of MODFLOW-2005 or MODFLOW-NWT. Nothing is written into its folder.

    Parameters
    ----------
    source : path or flopy.modflow.Modflow
        Its name file, a folder with one name file, or the model as flopy holds it now.
    period : int, pair of int or "mean"
        Whose stresses to take: one period's, or their average over a range or over all periods.
    ignore : iterable of str
        The packages and types of package to leave out, and "rewet" for rewetting.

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
    support = Support(ignore)
    if isinstance(source, str | os.PathLike):
        return _read(NameFile.read(_the_name_file(Path(source))), period, support)
    if not is_mf2005(source):
        raise InputError(
            f"A MODFLOW-2005 model is a path or flopy's Modflow, not {type(source).__name__}."
        )
    with TemporaryDirectory() as folder:
        names = write_copy(source, Path(folder), support)
        return replace(_read(names, period, support), path=None)


def _the_name_file(path: Path) -> Path:
    found = name_files(path)
    if len(found) > 1:
        raise InputError(
            f"{path} has several models. Give one: {', '.join(p.name for p in found)}."
        )
    if not found:
        problem = "is no name file of MODFLOW-2005, and holds none" if path.exists() else None
        raise InputError(f"{path} {problem or 'does not exist'}.")
    return found[0]


def _read(names: NameFile, period: Period, support: Support) -> Simulation:
    model, basics = read_basics(names, support)
    names.sort_out(support)
    shares = baseline_periods(period, basics.period_lengths)
    read_shared_data(model)
    layers = read_layers(model, basics)
    rewets = bool(layers.wetting_threshold.any()) and support.wanted("rewet")
    grid, faces = structured_grid(
        names.path.stem.lower(),
        basics.column_widths,
        basics.row_widths,
        layers.top,
        basics.bottom,
        active_nodes(model, basics, layers, rewets).astype(int),
        **vars(read_placement(model, basics)),
    )
    # Either may be a true head, such as 0, so they count only where an active cell can get them.
    no_head_values = (float(layers.dry_head),) * bool(layers.convertible.any())
    no_head_values += (basics.no_flow_head,) * rewets
    grid = replace(grid, head_file=head_file(model), no_head_values=no_head_values)
    aquifer = Aquifer(grid, basics, layers)
    cells, connections = aquifer.cells(), aquifer.connections(faces)
    has_barriers = names.has("hfb") and support.wanted("hfb")
    barriers = read_barriers(model, grid, connections) if has_barriers else None
    packages = _read_stresses(stresses.Domain(model, basics, grid, cells, len(shares) > 1), shares)
    support.check()
    return Simulation(
        path=names.path.absolute(),
        program="MODFLOW-NWT" if names.has("upw") else "MODFLOW-2005",
        grids=(grid,),
        cells=cells,
        connections=connections,
        packages=packages,
        storage=aquifer.storage(),
        barriers=barriers,
        rewetting=aquifer.rewetting() if rewets else None,
        length_unit=basics.length_unit,
        time_unit=basics.time_unit,
        period_lengths=basics.period_lengths,
        steady=basics.steady,
        baseline=(min(shares), max(shares)),
        notes=support.notes,
        approximations=support.approximations,
        ignored=support.ignored,
    )


def _read_stresses(domain: stresses.Domain, shares: dict[int, float]) -> dict[str, Package]:
    """Each package's average over the baseline. Nothing after its last period is read."""
    names, support = domain.model.names, domain.model.support
    readers: dict[str, stresses.Periods] = {}
    for kind in STRESS_KINDS:
        if kind == "chd":
            readers[kind] = stresses.constant_head_periods(domain)
        elif not names.has(kind) or not support.wanted(kind, f"{kind}-1"):
            continue
        elif kind == "sfr":
            readers[kind] = stream_periods(domain)
        elif kind in ("rch", "evt", "ets"):
            readers[kind] = stresses.areal_periods(domain, kind)
        else:
            readers[kind] = stresses.list_periods(domain, kind)
    needed: dict[str, list[tuple[float, Deferred[Package]]]] = {}
    for period in range(1, max(shares) + 1):
        for kind, reader in readers.items():
            package = next(reader, None)  # a refused package has no periods
            if package is not None and period in shares:
                needed.setdefault(f"{kind}-1", []).append((shares[period], package))
    packages = {
        name: averaged((share, read()) for share, read in periods)
        for name, periods in needed.items()
    }
    held = packages["chd-1"].cells
    if not len(held):
        del packages["chd-1"]
    if isinstance(streams := packages.get("sfr-1"), Streams):
        # A reach of SFR2 exchanges no water with a constant head.
        cells = np.where(np.isin(streams.cells, held), -1, streams.cells)
        packages["sfr-1"] = replace(streams, cells=cells)
    return packages
