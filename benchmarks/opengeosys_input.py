"""Writes the plan case as an OpenGeoSys project. This is not timed."""

from pathlib import Path
from string import Template

import meshio
import numpy as np
from cases import Case, evaluate
from stepping import Schedule

FOREVER = 1e13  # days: one such step of backward Euler is the steady state
STEPS_AN_OUTPUT = 5


def write_project(case: Case, schedule: Schedule, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    _write_meshes(case, folder)
    stages = [*schedule.stages, (FOREVER, 1)]
    outputs, rest = divmod(schedule.solves, STEPS_AN_OUTPUT)
    text = Template(Path(__file__).with_name("opengeosys.prj").read_text()).substitute(
        conductance=case.river_conductance,
        end=sum(step * count for step, count in stages),
        steps="".join(_pair(count, "delta_t", step) for step, count in stages),
        outputs=_pair(outputs, "each_steps", STEPS_AN_OUTPUT) + _pair(rest + 1, "each_steps", 1),
    )
    project = folder / "project.prj"
    project.write_text(text)
    return project


def _pair(count: int, tag: str, value: float) -> str:
    return f"<pair><repeat>{count}</repeat><{tag}>{value}</{tag}></pair>"


def _write_meshes(case: Case, folder: Path) -> None:
    grid = np.arange(case.node_count).reshape(np.add(case.cells, 1))
    points = np.zeros((case.node_count, 3))
    points[:, :2] = np.indices(grid.shape).reshape(2, -1).T * case.spacing
    low, high = grid[:-1, :-1], grid[1:, 1:]
    triangles = np.stack([low, grid[1:, :-1], high, low, high, grid[:-1, 1:]], -1).reshape(-1, 3)
    midpoints = points[triangles].mean(axis=1).T
    properties = {
        "T": [evaluate(case.conductivity, midpoints)],
        "S": [evaluate(case.storage, midpoints)],
    }
    aquifer = meshio.Mesh(points, {"triangle": triangles}, cell_data=properties)
    aquifer.write(folder / "aquifer.vtu", compression=None)

    def write_part(name: str, nodes: np.ndarray, cells: dict, **fields: np.ndarray) -> None:
        fields["bulk_node_ids"] = nodes.astype(np.uint64)
        meshio.Mesh(points[nodes], cells, point_data=fields).write(folder / f"{name}.vtu")

    for name, nodes in {"lake": grid[0], "river": grid[:, 0]}.items():
        write_part(name, nodes, {"line": np.arange(len(nodes) - 1)[:, None] + [0, 1]})
    places, rates = map(np.array, zip(*case.wells, strict=True))
    vertices = {"vertex": np.arange(len(rates))[:, None]}
    write_part("wells", case.node_numbers(places), vertices, rate=rates)
