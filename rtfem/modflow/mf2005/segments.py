"""The segments of SFR2 as its file gives them."""

from dataclasses import dataclass, field, replace

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.modflow.mf2005.text import InputFile

_OF_METHOD = {1: ["roughch"], 2: ["roughch", "roughbk"], 3: ["cdpth", "fdpth", "awdth", "bwdth"]}


@dataclass(frozen=True, kw_only=True)
class Segment:
    """A run of reaches with one method and one set of stresses."""

    number: int  # from 1
    method: int  # ICALC
    outlet: int  # OUTSEG: 0 for none, negative for a lake
    source: int  # IUPSEG: the segment that it is diverted from, likewise
    values: dict[str, float]  # by MODFLOW's names in lower case
    ends: dict[str, Floats] = field(default_factory=dict)  # at its upper and its lower end
    table: Floats | None = None  # stations and heights, or flows, depths and widths

    def scaled(self, factor: float) -> "Segment":
        """With its bed's conductivity times a parameter's value."""
        return replace(self, ends=self.ends | {"bed_k": factor * self.ends["bed_k"]})


def read_segment(
    file: InputFile, option: int, count: int, known: dict[int, Segment], first_period: bool
) -> Segment:
    """The segment that is next in the file.

    Parameters
    ----------
    file : InputFile
    option : int
        ISFROPT, which says what the reaches give and what the segments.
    count : int
        Of the package's segments.
    known : dict
        The segments so far. With an unsaturated zone, their shapes are given only once.
    first_period : bool
    """
    what = "the segments of SFR"
    number, method, outlet, source = map(int, file.bookmark().values(4, what))
    names = ["iprior"] * (source > 0) + ["points"] * (method == 4)
    names += ["flow", "runoff", "etsw", "pptsw", *_OF_METHOD.get(method, [])]
    values = dict(zip(names, file.values(4 + len(names), what)[4:].tolist(), strict=True))
    if not 1 <= number <= count or max(outlet, source) > count or number in (outlet, source):
        raise file.error(f"names a segment that is itself or is not among its {count}")
    if method > 4:
        raise file.error(f"has ICALC {method}, which SFR2 does not know")
    method = max(method, 0)
    shaped_once = option >= 2 and method in (1, 2) and not first_period
    names = ["bed_k", "bed_thickness", "bed_top"] if option in (0, 4, 5) else []
    names += ["width", "depth"][: max(2 - method, 0)]
    unused = option - 1 if option >= 4 and method in (1, 2) and first_period else 0
    if shaped_once:
        names = names[:1] if option >= 4 else []
    rows = [file.values(len(names) + unused, what) for _ in range(2 if names else 0)]
    ends = {name: np.array([row[i] for row in rows]) for i, name in enumerate(names)}
    table = None
    if shaped_once:
        if number not in known or known[number].method != method:
            raise file.error(f"changes ICALC of segment {number} above an unsaturated zone")
        ends, table = known[number].ends | ends, known[number].table
    elif method in (2, 4):
        size = 8 if method == 2 else int(values["points"])
        if size < 2:
            raise file.error(f"has a table of fewer than two points for segment {number}")
        table = np.array([file.values(size, what) for _ in range(2 if method == 2 else 3)])
    return Segment(
        number=number,
        method=method,
        outlet=outlet,
        source=source,
        values=values,
        ends=ends,
        table=table,
    )
