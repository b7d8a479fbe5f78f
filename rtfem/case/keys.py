"""The tables of a case file. Values with units are read later, in `values.py`."""

from typing import Any

from pydantic import Field, StrictBool, StrictInt, StrictStr

from rtfem.case.place_keys import MeshTable, WellTable
from rtfem.case.schema import Number, Table, Text


class UnitsTable(Table):
    length: StrictStr = "m"
    time: StrictStr = "day"


class EvapotranspirationTable(Table):
    rate: Any
    surface: Any
    depth: Any


class AquiferTable(Table):
    transmissivity: Any = None
    conductivity: Any = None
    diffusivity: Any = None
    thickness: Any = None
    top: Any = None
    bottom: Any = None
    storage: Any = None
    recharge: Any = None
    leakance: Any = None
    leakage_head: Any = None
    initial_head: Any = None
    water_table: StrictBool | None = None
    confined_storage: Any = None
    evapotranspiration: EvapotranspirationTable | None = None


class ZoneTable(AquiferTable):
    polygons: Any = None
    where: Text = None
    size: Any = None


class LayerTable(AquiferTable):
    bottom: Any
    divisions: StrictInt = 1


class RobinTable(Table):
    a: Any
    b: Any
    c: Any


class BoundaryTable(Table):
    head: Any = None
    conductance: Any = None
    bed: Any = None
    drain: Any = None
    specific_yield: Any = None
    inflow: Any = None
    recharge: Any = None
    robin: RobinTable | None = None
    lines: Any = None
    polygons: Any = None
    where: Text = None
    file: Text = None
    size: Any = None
    full_depth: StrictBool | None = None


class ResponseTable(Table):
    tolerance: Any = None
    absolute_tolerance: Any = None
    method: Text = None
    order: StrictInt | None = None
    accuracy: Number | None = None
    max_solves: StrictInt | None = None
    horizon: Any = None
    times: Any = None
    linearise: StrictBool | None = None
    raw_moments: StrictBool | None = None
    solver: Text = None


class CaseTable(Table):
    title: Text = None
    units: UnitsTable | None = None
    mesh: MeshTable
    aquifer: AquiferTable | None = None
    layer: dict[str, LayerTable] = Field(default_factory=dict)
    zone: dict[str, ZoneTable] = Field(default_factory=dict)
    boundary: dict[str, BoundaryTable] = Field(default_factory=dict)
    well: dict[str, WellTable] = Field(default_factory=dict)
    observe: dict[str, Any] = Field(default_factory=dict)
    response: ResponseTable | None = None
    depletion: dict[str, Any] | None = None
