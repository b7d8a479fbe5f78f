"""MAW."""

from dataclasses import replace

import numpy as np

from rtfem.base.arrays import Floats, Ints
from rtfem.modflow.mf6.advanced import Settings, Table, over_baseline
from rtfem.modflow.mf6.blocks import InputFile
from rtfem.modflow.mf6.lists import counted
from rtfem.modflow.mf6.model import FlowModel
from rtfem.modflow.mf6.series import SeriesFiles
from rtfem.modflow.mf6.stresses import COMMON_OPTIONS
from rtfem.modflow.packages import MultiAquiferWells

_OPTIONS = (
    "no_well_storage",
    "flow_correction",
    "flowing_wells",
    "shutdown_theta",
    "shutdown_kappa",
)
_SETTINGS = ("status", "flowing_well", "rate", "well_head", "head_limit", "rate_scaling")
_EQUATIONS = ("specified", "thiem", "theim", "skin", "cumulative", "mean")


def read_wells(file: InputFile, model: FlowModel) -> MultiAquiferWells:
    """MAW, averaged over the baseline."""
    file.expect((*COMMON_OPTIONS, *_OPTIONS), ("packagedata", "connectiondata", "period"))
    count, series, at = file.dimension("nmawwells"), SeriesFiles(file), len(model.grid.shape) + 2
    wells = Table.numbered(file.block("packagedata"), count, series)
    block = file.block("connectiondata")
    screens = Table(block, block.rows(), series)
    counted(block, screens.rows, int(wells.numbers(5).sum()))
    well, cells = screens.indices(0, count), screens.cells(2, model)
    radius, equation = wells.positive(1, "radius"), wells.words(4, _EQUATIONS)[well]

    # Only under MEAN is a screen shorter than its cell.
    local, partial = model.local(cells), equation == "mean"
    top = np.minimum(model.cells.top[local], np.where(partial, screens.numbers(at), np.inf))
    bottom = np.maximum(
        model.cells.bottom[local], np.where(partial, screens.numbers(at + 1), -np.inf)
    )
    conductance = _conductance(model, local, equation, radius[well], top - bottom, screens, at + 2)
    settings = Settings(file, _SETTINGS, series)

    def in_period() -> MultiAquiferWells:
        status, start = settings.status(count, "constant"), wells.numbers(3, settings.interval)
        zeros, absent = np.zeros(count), np.full(count, np.nan)
        limit = absent.copy()
        for index, period, row in settings.lines("head_limit", count):
            limit[index] = np.nan if period.word(row, 2).lower() == "off" else period.number(row, 2)
        return MultiAquiferWells(
            cells=cells,
            boundnames=wells.boundnames(6),
            head=np.where(status == "constant", settings.values("well_head", start), start),
            active=status != "inactive",
            constant=status == "constant",
            bottom=wells.numbers(2),
            storage_area=np.pi * radius**2 * ("no_well_storage" not in file.options),
            rate=settings.values("rate", zeros),
            head_limit=limit,
            pump_elevation=settings.values("rate_scaling", absent),
            scaling_length=settings.values("rate_scaling", absent, 1),
            flowing_elevation=settings.values("flowing_well", absent),
            flowing_conductance=settings.values("flowing_well", zeros, 1)
            * ("flowing_wells" in file.options),
            flowing_length=settings.values("flowing_well", absent, 2),
            well=well,
            screen_top=top,
            screen_bottom=bottom,
            conductance=conductance,
        )

    mean = over_baseline(file, model, settings, in_period)
    return replace(mean, flow_correction="flow_correction" in file.options)


def _conductance(
    model: FlowModel,
    local: Ints,
    equation: np.ndarray,
    radius: Floats,
    length: Floats,
    screens: Table,
    column: int,
) -> Floats:
    """Thiem's 2πT / ln(r₀/r) with r₀² = area / 8π, a skin, both in series, or the skin alone."""
    cells, k11, k22 = model.cells, model.conductivity.k11, model.conductivity.k22
    k = np.sqrt(k11 * (k11 if k22 is None else k22))[local]
    whole = length == (cells.top - cells.bottom)[local]
    if cells.saturation is not None:
        length = length * np.where(whole, cells.saturation[local], 1)
    skin_k, skin_radius = screens.numbers(column), screens.numbers(column + 1)
    with np.errstate(all="ignore"):  # each law is worked out for all screens, whatever they hold
        aquifer = np.log(np.sqrt(cells.area[local] / (8 * np.pi)) / radius)
        skin = np.where(skin_k > 0, (k / skin_k - 1) * np.log(skin_radius / radius), 0)
        resistance = aquifer * (equation != "skin")
        resistance += np.where(np.isin(equation, ("skin", "cumulative")), skin, 0)
        mean = skin_k * np.pi * (radius + skin_radius) * length / (skin_radius - radius)
        radial = 2 * np.pi * k * length / resistance
    conductance = np.select([equation == "specified", equation == "mean"], [skin_k, mean], radial)
    wrong = np.flatnonzero(~np.isfinite(conductance) | (conductance < 0))
    if len(wrong):
        row = " ".join(screens.rows[wrong[0]])
        raise screens.block.error(f"gives a negative or infinite conductance in the line '{row}'")
    return conductance
