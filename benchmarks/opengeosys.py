"""Baseline: the response-time map of the plan case by OpenGeoSys.

python benchmarks/opengeosys.py PROJECT.prj DIR OGS

Like best_transient.py it follows the change alone. Its last step gives the steady state.
"""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

import h5py
import meshio
from crossing import response_times


def main(project: str, out: str, ogs: str) -> None:
    Path(out).mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=out) as scratch:
        subprocess.run([ogs, project, "-o", scratch, "-l", "error"], check=True)
        with h5py.File(Path(scratch, "states.h5")) as file:
            aquifer, instants = file["meshes/aquifer"], file["times"][()]
            states = aquifer["change"]
            change = states[-1]
            to_come = ((instants[row], change - states[row]) for row in range(1, len(instants) - 1))
            fields = {"response_time": response_times(change, to_come)}
            triangles = {"triangle": aquifer["topology"][0]}
            result = meshio.Mesh(aquifer["geometry"][0], triangles, point_data=fields)
    result.write(Path(out, "fields.xdmf"), compression=None)
    repeats = ElementTree.parse(project).findall(".//time_stepping//repeat")
    counts = {"solves": sum(int(count.text) for count in repeats), "factorisations": len(repeats)}
    Path(out, "summary.json").write_text(json.dumps(counts))


if __name__ == "__main__":
    main(*sys.argv[1:])
