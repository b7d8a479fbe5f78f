"""The flow packages LPF, UPW and BCF, in terms that are common to the three."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.base.errors import InputError
from rtfem.modflow.mf2005.basic import Basics
from rtfem.modflow.mf2005.model import Model
from rtfem.modflow.mf2005.parameters import read_array_parameters, summed_clusters
from rtfem.modflow.mf2005.text import in_columns
from rtfem.modflow.simulation import Averaging

_OPTIONS = ("storagecoefficient", "constantcv", "thickstrt", "nocvcorrection", "novfc")
_BCF_AVERAGING = np.array(
    [
        Averaging.HARMONIC,
        Averaging.ARITHMETIC,
        Averaging.LOGARITHMIC,
        Averaging.ARITHMETIC_THICKNESS_LOGARITHMIC_K,
    ]
)
# In a convertible layer, UPW averages the conductivity alone.
_UPSTREAM_AVERAGING = np.array(
    [Averaging.ARITHMETIC_THICKNESS_HARMONIC_K, *[Averaging.ARITHMETIC_THICKNESS_LOGARITHMIC_K] * 2]
)


@dataclass(frozen=True, kw_only=True)
class Layers:
    """An aquifer's properties."""

    path: Path
    dry_head: float
    wetting_factor: float = 0.0
    wets_from_threshold: bool = False
    variable_cv: bool = False
    dewatered: bool = False
    newton_smoothing: float | None = None  # THICKFACT; None in the standard formulation
    # For each layer:
    convertible: Mask
    stores_as_convertible: Mask
    perched: Mask  # the inflow from above ignores a head below the top
    unconfined: Mask
    averaging: Ints
    # For each node, with a row for each layer:
    top: Floats
    k: Floats  # along rows
    anisotropy: Floats  # the conductivity along columns, over `k`
    vertical_k: Floats
    resistance: Floats  # of what lies beneath, between it and the next layer
    saturation: Floats
    wetting_threshold: Floats
    specific_storage: Floats
    specific_yield: Floats


def read_layers(model: Model, basics: Basics) -> Layers:
    """The model's flow package."""
    kinds = list(filter(model.names.has, ("lpf", "upw", "bcf")))
    if len(kinds) != 1:
        found = [e.kind.upper() for e in model.names.entries if e.kind in (*kinds, "huf2")]
        raise InputError(
            f"{model.names.path} must list one of the flow packages LPF, UPW and BCF6, but it has "
            f"{' and '.join(found) or 'none'}."
        )
    with np.errstate(divide="ignore", invalid="ignore"):  # inactive cells may hold anything
        return _bcf(model, basics) if kinds == ["bcf"] else _lpf_or_upw(model, basics, kinds[0])


def _lpf_or_upw(model: Model, basics: Basics, kind: str) -> Layers:
    file, count, upw = model.names.package(kind), model.shape[0], kind == "upw"
    row = file.words("the first line")
    dry_head, parameter_count = file.number(row, 1, "HDRY"), int(file.number(row, 2, "its line"))
    options = {option for option in _OPTIONS if option in row}
    laytyp, layavg, chani, layvka, laywet = (
        file.values(count, name) for name in ("LAYTYP", "LAYAVG", "CHANI", "LAYVKA", "LAYWET")
    )
    if not np.isin(layavg, (0, 1, 2)).all():
        raise file.fault("has a LAYAVG other than 0, 1 or 2")
    from_start = (laytyp < 0) & ("thickstrt" in options)
    convertible = laytyp > 0 if upw else (laytyp != 0) & ~from_start
    if laywet[upw | ~convertible].any():
        raise file.fault("has LAYWET for a layer that cannot be rewetted")
    wetting = file.values(3, "WETFCT, IWETIT and IHDWET") if laywet.any() else np.zeros(3)
    parameters = read_array_parameters(model, file, parameter_count, layered=True).values()
    transient = not all(basics.steady)

    def array(name: str, layer: int, present: bool, *kinds: str) -> Floats:
        what = f"{name.upper()} of layer {layer + 1}"
        used = [(p.value, p.instances[""]) for p in parameters if p.kind in (name, *kinds)]
        if present and not used:
            return model.array(file, what)
        if present:
            file.fields(1, what)  # only how to print it
        return summed_clusters(model, used if present else [], layer + 1)

    k, hani, vka, ss, sy, bed_k, wetdry = np.array(
        [
            [
                array("hk", layer, True),
                array("hani", layer, chani[layer] <= 0) + max(chani[layer], 0),
                array("vka", layer, True, "vk", "vani"),
                array("ss", layer, transient),
                array("sy", layer, transient and convertible[layer]),
                array("vkcb", layer, basics.has_bed[layer]),
                array("wetdry", layer, laywet[layer] != 0),
            ]
            for layer in range(count)
        ]
    ).transpose(1, 0, 2)
    thickness = basics.top - basics.bottom
    bed = basics.bottom - np.vstack([basics.top[1:], basics.bottom[-1:]])
    vertical_k = np.where(layvka[:, None] == 0, vka, np.where(k == 0, 0, k / vka))
    saturation = np.where(
        from_start[:, None], (basics.starting_head - basics.bottom) / thickness, 1
    )
    averaging, smoothing = layavg.astype(int), None
    if upw:
        averaging = np.where(convertible, _UPSTREAM_AVERAGING[averaging], averaging)
        # UPW takes THICKSTRT into the vertical conductance alone.
        vertical_k, saturation = vertical_k / saturation, np.ones(k.shape)
        nwt = model.names.package("nwt")
        smoothing = nwt.number(nwt.words("THICKFACT"), 3, "THICKFACT")
        if not 0 < smoothing < 0.5:
            raise nwt.error("has a THICKFACT that is not between 0 and 0.5")
        _note_upw_storage(model, options, convertible, transient)
    elif "storagecoefficient" in options:
        ss = ss / thickness
    return Layers(
        path=file.path,
        dry_head=dry_head,
        wetting_factor=wetting[0],
        wets_from_threshold=wetting[2] != 0,
        variable_cv=not upw and "constantcv" not in options,
        dewatered=not upw and not options & {"constantcv", "nocvcorrection", "novfc"},
        newton_smoothing=smoothing,
        convertible=convertible,
        stores_as_convertible=convertible,
        perched=convertible & (not upw and "novfc" not in options),
        unconfined=np.zeros(count, bool),
        averaging=averaging,
        top=basics.top,
        k=k,
        anisotropy=hani,
        vertical_k=vertical_k,
        resistance=np.where(basics.has_bed[:, None], np.where(bed_k == 0, np.inf, bed / bed_k), 0),
        saturation=saturation,
        wetting_threshold=wetdry,
        specific_storage=ss,
        specific_yield=sy,
    )


def _note_upw_storage(model: Model, options: set[str], convertible: Mask, transient: bool) -> None:
    if transient and "storagecoefficient" in options:
        model.support.approximate(
            "UPW has the option STORAGECOEFFICIENT. MODFLOW-NWT reads SS as a specific storage "
            "all the same, and so does rtfem."
        )
    if transient and (np.diff(convertible.astype(int)) > 0).any():
        model.support.approximate(
            "UPW has a convertible layer under a confined one. MODFLOW-NWT 1.3 then gives SY to "
            "the wrong layers. rtfem gives each layer its own, so their transients differ."
        )


def _bcf(model: Model, basics: Basics) -> Layers:
    file, count = model.names.package("bcf"), model.shape[0]
    _, dry_head, wets, factor, _, from_threshold = file.record(6, "the first line", model.free)
    if model.free:
        codes = file.values(count, "LTYPE")
    else:
        lines = [in_columns(file.line("LTYPE"), 40, 2) for _ in range(0, count, 40)]
        codes = file.numbers([field for line in lines for field in line][:count], "LTYPE")
    method, laycon = np.divmod(codes.astype(int), 10)
    if (codes < 0).any() or (method > 3).any() or (laycon > 3).any() or (laycon[1:] == 1).any():
        raise file.fault("has an LTYPE that BCF does not allow")
    convertible, transient = laycon % 2 == 1, not all(basics.steady)
    trpy = model.array(file, "TRPY", (1, count))

    def array(name: str, layer: int, present: bool) -> Floats:
        what = f"{name} of layer {layer + 1}"
        return model.array(file, what) if present else np.zeros(basics.top.shape[1])

    primary, k, leakance, secondary, wetdry = np.array(
        [
            [
                array("SF1", layer, transient),
                array("HY" if convertible[layer] else "TRAN", layer, True),
                array("VCONT", layer, layer < count - 1),
                array("SF2", layer, transient and laycon[layer] >= 2),
                array("WETDRY", layer, wets != 0 and convertible[layer]),
            ]
            for layer in range(count)
        ]
    ).transpose(1, 0, 2)
    # BCF does not use the thickness of these layers, so DIS often gives them none.
    nominal = (laycon[:, None] <= 1) & (basics.top <= basics.bottom)
    top = np.where(nominal, basics.bottom + 1, basics.top)
    thickness = top - basics.bottom
    if transient and (laycon == 2).any():
        model.support.note(
            "A cell of BCF's layer type 2 stores no more water once its head is below its "
            "bottom; in MODFLOW it goes on."
        )
    return Layers(
        path=file.path,
        dry_head=dry_head,
        wetting_factor=factor,
        wets_from_threshold=from_threshold != 0,
        convertible=convertible,
        stores_as_convertible=laycon > 0,
        perched=laycon >= 2,
        unconfined=laycon == 1,
        averaging=_BCF_AVERAGING[np.where(convertible, method, np.minimum(method, 2))],
        top=top,
        k=np.where(convertible[:, None], k, k / thickness),
        anisotropy=np.broadcast_to(trpy[:, None], k.shape),
        vertical_k=np.full(k.shape, np.inf),
        resistance=1 / leakance,
        saturation=np.ones(k.shape),
        wetting_threshold=wetdry,
        specific_storage=primary / thickness,
        specific_yield=np.where(laycon[:, None] == 1, primary, secondary),
    )
