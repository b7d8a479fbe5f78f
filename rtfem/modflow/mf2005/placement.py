"""Where a model lies in the world. MODFLOW does not know, but its interfaces leave a record."""

import re
from dataclasses import dataclass

import numpy as np

from rtfem.base.errors import InputError
from rtfem.modflow.files import existing_file
from rtfem.modflow.mf6.blocks import decoded
from rtfem.modflow.mf2005.basic import Basics
from rtfem.modflow.mf2005.model import Model
from rtfem.modflow.mf2005.text import InputFile

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_METRES = {"m": 1.0, "ft": 0.3048, "cm": 0.01}


@dataclass(frozen=True)
class Placement:
    """As in `Grid`."""

    origin: tuple[float, float] = (0.0, 0.0)
    rotation: float = 0.0
    crs: str | None = None


def read_placement(model: Model, basics: Basics) -> Placement:
    """From usgs.model.reference, flopy's comment in the name file, or ModelMuse's in DIS."""
    texts = [model.names.comments, model.names.package("dis").comments()]
    if reference := existing_file(model.names.path.parent, "usgs.model.reference"):
        texts.insert(0, re.sub("#.*", "", decoded(InputFile(reference).content[:])))
    for text in texts:
        corner = re.search(rf"Lower left corner: *\(({_NUMBER}), *({_NUMBER})\)", text)
        if corner:
            angle = _number(text, r"Grid angle \(in degrees counterclockwise\)")
            return Placement((float(corner[1]), float(corner[2])), angle or 0.0)
        for side in ("ll", "ul"):
            x, y = _number(text, f"x{side}"), _number(text, f"y{side}")
            if x is not None and y is not None:
                return _from_corner(model, basics, text, (x, y), upper=side == "ul")
    return Placement()


def _from_corner(
    model: Model, basics: Basics, text: str, corner: tuple[float, float], upper: bool
) -> Placement:
    rotation, crs = _number(text, "rotation") or 0.0, _crs(text)
    x, y = corner
    if crs is not None and basics.length_unit is not None:
        crs, scale = _in_model_units(model, crs, basics.length_unit)
        x, y = x * scale, y * scale
    height = upper * float(basics.row_widths.sum())
    sin, cos = float(np.sin(np.radians(rotation))), float(np.cos(np.radians(rotation)))
    return Placement((x + height * sin, y - height * cos), rotation, crs)


def _in_model_units(model: Model, crs: str, unit: str) -> tuple[str | None, float]:
    """The same projection in the model's unit of length, and the factor on its coordinates."""
    from rtfem.gis import systems

    try:
        own = systems.projected(crs, "Its coordinate system")
    except InputError as error:
        model.support.note(f"The model's origin is taken to be in {unit}. {error}")
        return None, 1.0
    system = systems.in_unit(own, _METRES[unit])
    if system is own:
        return crs, 1.0
    model.support.note(
        f"The model is in {unit} and its coordinate system {crs} is not, so its coordinates are "
        f"given in that projection but in {unit}."
    )
    return system.to_wkt(), systems.unit_of(own) / _METRES[unit]


def _number(text: str, key: str) -> float | None:
    match = re.search(rf"\b{key}[: \t]+({_NUMBER})", text, re.IGNORECASE)
    return float(match[1]) if match else None


def _crs(text: str) -> str | None:
    if code := re.search(r"\bepsg[: \t]+(\d+)", text, re.IGNORECASE):
        return f"EPSG:{code[1]}"
    stated = re.search(r"\b(?:crs|proj4_str|proj4)[: \t]+([^;\n]+)", text, re.IGNORECASE)
    return stated[1].strip() if stated and stated[1].strip() != "None" else None
