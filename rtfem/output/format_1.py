"""A result that was saved in format 1, as the present format would hold it."""

from typing import Any

import numpy as np

from rtfem.response.modes import Modes
from rtfem.response.timing import STEP

_GRID = ("cell_type", "degree", "axes", "offset", "crs")
_DESCRIPTION = ("units", "length_squared_over_diffusivity", "points", "records", "wells", "inputs")
_RUN = ("ranks", "factorisations", "solves", "solver", "versions")


def migrated(header: dict[str, Any], group: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header, and the datasets of the group `solution` by their paths."""
    paths: list[str] = []
    group.visit(paths.append)
    saved = {
        path.replace("held", "constant_head").replace("marks/", "boundary_lines/"): group[path]
        for path in paths
    }
    saved["flows/rows"], saved["flows/rates"] = np.hsplit(saved["flows/rows"][:], 2)
    for index, part in enumerate(header["modes"]):
        modes = Modes.tridiagonal(STEP, 0.0, part["diagonal"], part["off_diagonal"])
        saved[f"projections/{index}"] = modes.projection
    stated = header["facts"]
    return {
        **header,
        "grid": {"kind": "nodes", **{key: header[key] for key in _GRID}},
        "timings": stated.get("timings") or [part["timing"] for part in header["modes"]],
        "boundary_lines": header["marks"],
        "description": {"readings": [], **{key: stated[key] for key in _DESCRIPTION}},
        "subject": stated,
        "sources": {
            "changes": stated["sources"],
            "gross": stated.get("gross_sources", 0.0),
            "starts_steady": stated["starts_steady"],
        },
        "run": {key: stated[key] for key in _RUN},
        "review": {"warnings": [*stated["warnings"], *stated["thickness_warnings"]]},
    }, saved
