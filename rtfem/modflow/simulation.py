"""A MODFLOW simulation under one set of stresses, as plain arrays.

A *node* is a place in a model's own arrays, counted from 0 in the order of its files. A *cell* is
an active node. Cells are numbered from 0 through all the grids, in the order of their nodes.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path

import numpy as np

from rtfem.base.arrays import Floats, Ints, Mask
from rtfem.modflow.packages import Mover, Package


@dataclass(frozen=True, kw_only=True)
class Outlines:
    """The polygons of a grid's plan in world coordinates. Node n lies at polygon n % their count.

    Polygon p has the corners ``vertices[corners[starts[p]:starts[p + 1]]]``, and is not closed.
    """

    vertices: Floats
    corners: Ints
    starts: Ints
    centres: Floats


@dataclass(frozen=True, kw_only=True)
class Grid:
    """The grid of one flow model."""

    name: str  # of the model, in lower case
    shape: tuple[int, ...]  # (layers, rows, columns), (layers, cells of a layer) or (nodes,)
    cell_of_node: Ints  # -1 where the node is inactive or passed through
    top: Floats  # of every node
    bottom: Floats
    area: Floats
    outlines: Outlines | None = None
    column_widths: Floats | None = None  # DELR, of a structured grid
    row_widths: Floats | None = None  # DELC
    origin: tuple[float, float] = (0.0, 0.0)  # of the lower left corner
    rotation: float = 0.0  # degrees, anticlockwise about the origin
    crs: str | None = None
    head_file: Path | None = None  # the saved heads, if the file exists
    no_head_values: tuple[float, ...] = ()  # HNOFLO and HDRY there, beside ±1e30


@dataclass(frozen=True, kw_only=True)
class Cells:
    """One value for each active cell."""

    grid: Ints  # which of the simulation's grids
    node: Ints
    layer: Ints  # from 0. In an unstructured grid, the number of cells above
    top: Floats  # under THICKSTRT still the cell's own top: see `saturation`
    bottom: Floats
    area: Floats
    convertible: Mask  # whether the saturated thickness follows the head
    newton: Mask  # whether the cell's model uses the Newton formulation
    starting_head: Floats
    saturation: Floats | None = None  # of cells that are not convertible; 1 but for THICKSTRT
    smoothing: float = 1e-6  # the share of the thickness over which Newton rounds the saturation
    unconfined: Mask | None = None  # the saturated thickness grows above the top too, as in BCF


class Direction(IntEnum):
    """How two cells meet: MODFLOW's IHC."""

    VERTICAL = 0
    HORIZONTAL = 1
    STAGGERED = 2  # horizontally, over the part of their heights that they share


class Averaging(IntEnum):
    """How the transmissivities of two cells make that between them."""

    HARMONIC = 0
    LOGARITHMIC = 1
    ARITHMETIC_THICKNESS_LOGARITHMIC_K = 2
    ARITHMETIC_THICKNESS_HARMONIC_K = 3
    ARITHMETIC = 4


@dataclass(frozen=True, kw_only=True)
class Connections:
    """Pairs of cells that exchange water, each pair once. Of a vertical pair, `first` is above."""

    first: Ints
    second: Ints
    direction: Ints
    first_length: Floats  # from the centre to the shared face; not used if vertical
    second_length: Floats
    width: Floats  # of the face, or its area if vertical
    first_k: Floats  # the conductivity along the connection
    second_k: Floats
    averaging: Ints
    variable_cv: Mask  # the vertical conductance follows the saturated thickness above
    dewatered: Mask  # and leaves out the lower cell when that is not full
    perched: Mask  # the flow into a lower cell that is not full ignores that cell's head
    resistance: Floats | None = None  # thickness / K of a confining bed in a vertical connection
    newton: Mask | None = None  # upstream weighting; by default that of the first cell
    upstream_thickness: bool = False  # NWT: the upstream cell's thickness replaces the mean one
    free_fall: bool = False  # 2005: `perched` and `dewatered` flow ends at the lower cell's top


@dataclass(frozen=True, kw_only=True)
class Barriers:
    """Horizontal flow barriers. Several may stand on one connection."""

    connection: Ints
    characteristic: Floats  # K / thickness; if negative, minus a factor on the conductance


@dataclass(frozen=True, kw_only=True)
class GhostNodes:
    """Ghost-node corrections: the head of `cell` is moved towards those of its contributors."""

    connection: Ints
    cell: Ints  # one of the connection's two
    contributors: Ints  # (ghost nodes, most contributors), -1 for none
    weights: Floats


@dataclass(frozen=True, kw_only=True)
class Xt3d:
    """Connections whose flow, first to second, is the sum of weight × (h[cell] − h[first])."""

    connection: Ints  # each as often as it has cells
    cell: Ints
    weight: Floats  # when the cells are full


@dataclass(frozen=True, kw_only=True)
class Rewetting:
    """When the dry cells of the standard formulation become wet again."""

    threshold: Floats  # WETDRY of each cell: 0 never; if negative, only from below
    factor: Floats  # WETFCT of each cell
    from_threshold: Mask  # IHDWET: the new head follows the threshold, not the neighbour's head


@dataclass(frozen=True, kw_only=True)
class Storage:
    """One value for each cell. All are 0 in a model without storage beside others that have it."""

    specific_storage: Floats  # per length, even where the model gives storage coefficients
    specific_yield: Floats
    convertible: Mask
    confined_only: Mask  # the specific storage acts only above the cell's top, as in MODFLOW-2005


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """One or several flow models under the stresses of a baseline."""

    path: Path | None  # of the name file
    program: str  # "MODFLOW 6", "MODFLOW-2005" or "MODFLOW-NWT"
    grids: tuple[Grid, ...]
    cells: Cells
    connections: Connections
    packages: dict[str, Package]  # by their names
    storage: Storage | None = None
    barriers: Barriers | None = None
    ghost_nodes: GhostNodes | None = None
    xt3d: Xt3d | None = None
    rewetting: Rewetting | None = None
    movers: tuple[Mover, ...] = ()  # in the order in which they take water
    length_unit: str | None = None  # "m", "ft" or "cm"
    time_unit: str | None = None  # "s", "min", "h", "day" or "year"
    period_lengths: Floats = field(default_factory=lambda: np.ones(1))
    steady: tuple[bool, ...] = (True,)  # for each period
    baseline: tuple[int, int] = (1, 1)  # its first and last period, from 1
    notes: tuple[str, ...] = ()  # what is passed over and changes no flow
    approximations: tuple[str, ...] = ()  # what changes the flow: each deserves a warning
    ignored: tuple[str, ...] = ()  # the names of what was left out on request
