"""The tables of a case about a MODFLOW model."""

from typing import Any

from pydantic import Field, StrictStr

from rtfem.case.keys import ResponseTable
from rtfem.case.schema import Table, Text


class ModflowTable(Table):
    model: StrictStr
    period: Any = 1
    specific_yield: Any = None
    specific_storage: Any = None
    crs: Any = None
    ignore: Any = ()


class ModelUnitsTable(Table):
    length: Text = None
    time: Text = None


class CellTable(Table):
    cell: Any = None
    at: Any = None
    points: Any = None
    names: Text = None
    layer: Any = None
    depth: Any = None


class CellWellTable(CellTable):
    rate: Any
    screen: Any = None


class CellObservationTable(CellTable):
    series: Any = None


class PackageTable(Table):
    factor: Any = None
    shift: Any = None


class ModflowCaseTable(Table):
    title: Text = None
    modflow: ModflowTable
    units: ModelUnitsTable | None = None
    well: dict[str, CellWellTable] = Field(default_factory=dict)
    package: dict[str, PackageTable] = Field(default_factory=dict)
    observe: dict[str, Any] = Field(default_factory=dict)
    response: ResponseTable | None = None
    depletion: dict[str, Any] | None = None
