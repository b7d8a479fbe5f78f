"""The tables and keys of a case file. Values with units are read later, in `values.py`."""

from typing import Annotated, Any

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StrictBool,
    StrictInt,
    StrictStr,
    ValidationError,
    model_validator,
)

from rtfem.base.errors import InputError, choices

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Text = StrictStr | None
_KINDS = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "string": "text in quotes",
    "bool": "true or false",
    "list": "a list in square brackets",
    "dict": "a table",
    "model": "a table",
}


class _UnknownKey(ValueError):
    pass


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise _UnknownKey(f"unknown key '{key}'. {choices(key, cls.model_fields, 'keys')}")
        return given

    def given(self, *keys: str) -> list[str]:
        """Those of these keys that the file states."""
        return [key for key in keys if key in self.model_fields_set]


def validated[T: Table](kind: type[T], given: Any, key: str = "") -> T:
    """A table of this kind, or an error about its first fault."""
    try:
        return kind.model_validate(given)
    except ValidationError as failure:
        error = failure.errors()[0]
    path = ".".join(filter(None, [key, *map(str, error["loc"])]))
    if error["type"] == "value_error":
        raise InputError(f"{path + ': ' if path else ''}{error['ctx']['error']}")
    if error["type"] == "missing":
        raise InputError(f"{path} is missing. Add it.")
    wanted = _KINDS.get(error["type"].split("_")[0], "something else")
    raise InputError(f"{path} must be {wanted}, not {error['input']!r:.60}.")


class UnitsTable(Table):
    length: StrictStr = "m"
    time: StrictStr = "day"


class MeshTable(Table):
    file: Text = None
    box: list[Any] | None = None
    cells: Any = None
    cell_type: Text = None
    outline: Any = None
    holes: Any = None
    size: Any = None
    crs: Any = None
    top: Any = None
    degree: StrictInt = 1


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
    inflow: Any = None
    recharge: Any = None
    robin: RobinTable | None = None
    lines: Any = None
    polygons: Any = None
    where: Text = None
    file: Text = None
    size: Any = None
    full_depth: StrictBool | None = None


class PlaceTable(Table):
    at: Any = None
    points: Any = None
    names: Text = None
    depth: Any = None


class WellTable(PlaceTable):
    rate: Any
    screen: Any = None
    size: Any = None


class ObservationTable(PlaceTable):
    series: Any = None


class ResponseTable(Table):
    tolerance: Any = None
    absolute_tolerance: Any = None
    method: Text = None
    order: StrictInt | None = None
    accuracy: Number | None = None
    max_solves: StrictInt | None = None
    horizon: Any = None
    times: Any = None
    raw_moments: StrictBool | None = None
    solver: Text = None


class CaseTable(Table):
    title: Text = None
    units: UnitsTable | None = None
    mesh: MeshTable
    aquifer: AquiferTable | None = None
    layer: dict[str, LayerTable] = {}
    zone: dict[str, ZoneTable] = {}
    boundary: dict[str, BoundaryTable] = {}
    well: dict[str, WellTable] = {}
    observe: dict[str, Any] = {}
    response: ResponseTable | None = None


class ValueTable(Table):
    expression: Text = None
    field: Text = None
    raster: Text = None
    column: Text = None
    unit: Text = None
    factor: Number = 1.0
    band: StrictInt = 1
    fill_distance: Any = None
    crs: Any = None


class ChangeTable(Table):
    before: Any = None
    after: Any = None
    unit: Text = None
    ramp: Any = None
    timescale: Any = None
    schedule: Any = None


class ScheduleTable(Table):
    file: StrictStr
    column: Text = None
    stepwise: StrictBool = False
    day_first: StrictBool | None = None


class VectorFileTable(Table):
    file: StrictStr
    layer: Text = None
    crs: Any = None
    where: dict[str, Any] | None = None


class SeriesTable(Table):
    file: StrictStr
    column: Text = None
    time_unit: Text = None
    day_first: StrictBool | None = None
    start: Any = None
    end: Any = None
    initial_head: Any = None
    final_head: Any = None
