"""The stresses of a MODFLOW model, as plain arrays with one value for each entry.

Multipliers and time series are already applied. An entry whose cell is inactive has the cell -1
and carries no flow, so that entries keep the numbers that they have in the model's files.
"""

from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from rtfem.base.arrays import Floats, Ints, Mask

type Rule = Literal["factor", "excess", "threshold", "upto"]


@dataclass(frozen=True, kw_only=True)
class Package:
    """What all packages have. An entry is a row of a list, a reach, a lake or a well."""

    kind: ClassVar[str]
    cells: Ints  # of each entry; for lakes and multi-aquifer wells, of each connection
    boundnames: NDArray[np.str_] | None = None  # of each entry, in lower case; "" for none


@dataclass(frozen=True, kw_only=True)
class ConstantHeads(Package):
    """CHD."""

    kind = "chd"
    head: Floats


@dataclass(frozen=True, kw_only=True)
class Wells(Package):
    """WEL."""

    kind = "wel"
    rate: Floats
    reduction: Floats | None = None  # the height above the cell's bottom where pumping fades; or 0


@dataclass(frozen=True, kw_only=True)
class Recharge(Package):
    """RCH. Unless `fixed_cell`, it falls through dry cells to the highest wet one."""

    kind = "rch"
    rate: Floats  # volume per time
    fixed_cell: bool = False


@dataclass(frozen=True, kw_only=True)
class Evapotranspiration(Package):
    """EVT: `rate` times a share that is piecewise linear in the depth below `surface`."""

    kind = "evt"
    surface: Floats
    rate: Floats  # volume per time
    depth: Floats  # of extinction
    depth_shares: Floats | None = None  # PXDP: (entries, segments - 1)
    rate_shares: Floats | None = None  # PETM
    surface_share: Floats | None = None  # PETM0
    fixed_cell: bool = False


@dataclass(frozen=True, kw_only=True)
class Drains(Package):
    """DRN."""

    kind = "drn"
    elevation: Floats
    conductance: Floats
    depth: Floats | None = None  # over which the conductance grows; below the elevation if negative
    cubic: bool = False  # it grows as a cubic, as in the Newton formulation, not linearly


@dataclass(frozen=True, kw_only=True)
class Rivers(Package):
    """RIV."""

    kind = "riv"
    stage: Floats
    conductance: Floats
    bed: Floats


@dataclass(frozen=True, kw_only=True)
class GeneralHeads(Package):
    """GHB."""

    kind = "ghb"
    head: Floats
    conductance: Floats


@dataclass(frozen=True, kw_only=True)
class UnsaturatedZone(Package):
    """UZF at steady state: what infiltrates reaches the water table at once."""

    kind = "uzf"
    infiltration: Floats  # volume per time; 0 but at the land surface
    capacity: Floats  # the most that can infiltrate, volume per time
    surface: Floats  # of the land above the entry
    surface_depth: Floats  # SURFDEP
    below: Ints  # the entry beneath, or -1; it gets the demand for evapotranspiration that is left
    at_surface: Mask
    seepage_conductance: Floats  # 0 without SIMULATE_GWSEEP
    evapotranspiration: Floats  # from groundwater at most, volume per time
    extinction_depth: Floats
    square_evapotranspiration: bool = False


@dataclass(frozen=True, kw_only=True)
class Diversion:
    """Water taken from the end of one reach to the start of another."""

    reach: int
    to: int
    rule: Rule  # MODFLOW's FRACTION is "factor"
    value: float


@dataclass(frozen=True, kw_only=True)
class CrossSection:
    """The shape of a reach's channel."""

    stations: Floats  # lengths, not fractions
    heights: Floats  # above the top of the bed
    roughness: Floats  # of the segment after each station, as a factor on the reach's
    subsections: Ints | None = None  # SFR2: segments with one number share a hydraulic radius


@dataclass(frozen=True, kw_only=True)
class Rating:
    """A channel as a table, with powers between its rows and beyond them, and lines below them."""

    depths: Floats
    conveyances: Floats  # flow × roughness / (Manning's constant × √slope)
    widths: Floats


@dataclass(frozen=True, kw_only=True)
class Streams(Package):
    """SFR. A reach with the cell -1 routes water and does not leak."""

    kind = "sfr"
    length: Floats
    width: Floats
    slope: Floats
    bed_top: Floats
    bed_thickness: Floats
    bed_k: Floats
    roughness: Floats
    manning_constant: float  # 1 for metres and seconds, 86400 for metres and days
    inflow: Floats  # volume per time
    runoff: Floats  # volume per time
    rainfall: Floats  # length per time
    evaporation: Floats  # length per time
    active: Mask
    fixed_stage: Floats  # NaN where the stage follows the flow
    upstream: Ints  # links: `share` of what leaves `upstream` enters `downstream`
    downstream: Ints
    share: Floats
    diversions: tuple[Diversion, ...] = ()  # in the order in which they take water
    cross_sections: dict[int, CrossSection] = field(default_factory=dict)  # else rectangular
    ratings: dict[int, Rating] = field(default_factory=dict)  # SFR2's ICALC 3 and 4


@dataclass(frozen=True, kw_only=True)
class Outlet:
    """Where water leaves a lake."""

    lake: int
    to: int  # another lake, or -1
    law: Literal["specified", "manning", "weir"]
    invert: float
    width: float
    roughness: float
    slope: float
    rate: float  # of a specified outlet; negative out of the lake


@dataclass(frozen=True, kw_only=True)
class LakeTable:
    """A lake's shape against its stage."""

    stage: Floats
    volume: Floats
    surface_area: Floats
    wetted_area: Floats | None = None  # of an embedded lake


@dataclass(frozen=True, kw_only=True)
class Lakes(Package):
    """LAK."""

    kind = "lak"
    # For each lake:
    stage: Floats  # at the start, or for ever if `constant`
    active: Mask
    constant: Mask
    rainfall: Floats  # length per time
    evaporation: Floats  # length per time
    runoff: Floats  # volume per time
    inflow: Floats
    withdrawal: Floats
    tables: dict[int, LakeTable] = field(default_factory=dict)
    # For each connection:
    lake: Ints
    contact: NDArray[np.str_]  # "vertical", "horizontal", "embeddedh" or "embeddedv"
    bottom: Floats
    top: Floats
    area: Floats  # when wholly wetted
    conductance: Floats  # of bed and aquifer in series, when wholly wetted; per area if embedded
    outlets: tuple[Outlet, ...] = ()
    surface_depth: float = 0.0  # SURFDEP
    length_conversion: float = 1.0
    time_conversion: float = 1.0


@dataclass(frozen=True, kw_only=True)
class MultiAquiferWells(Package):
    """MAW."""

    kind = "maw"
    # For each well:
    head: Floats  # at the start, or for ever if `constant`
    active: Mask
    constant: Mask
    bottom: Floats
    storage_area: Floats  # of the casing; 0 under NO_WELL_STORAGE
    rate: Floats
    head_limit: Floats  # NaN for none
    pump_elevation: Floats  # RATE_SCALING; NaN for none
    scaling_length: Floats
    flowing_elevation: Floats  # FLOWING_WELL
    flowing_conductance: Floats  # 0 for none
    flowing_length: Floats
    # For each connection:
    well: Ints
    screen_top: Floats
    screen_bottom: Floats
    conductance: Floats  # when saturated
    flow_correction: bool = False


@dataclass(frozen=True, kw_only=True)
class Mover:
    """One line of MVR. Entries count from 0; a lake provides by its outlets."""

    provider: str
    provider_entry: int
    receiver: str
    receiver_entry: int
    rule: Rule
    value: float
