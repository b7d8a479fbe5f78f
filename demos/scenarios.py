"""Three sites for one well, and then every site at once, on one factorisation.

mpirun -n 2 python demos/scenarios.py
"""

from dataclasses import replace
from pathlib import Path

import rtfem

valley = rtfem.Model(
    rtfem.read_mesh(Path(__file__).parents[1] / "meshes" / "valley.geo"),
    rtfem.Aquifer(transmissivity=400, storage=0.12, leakance=2e-5),
    zones={"clay": rtfem.Aquifer(transmissivity=15)},
    boundaries={"river": rtfem.LeakyHead(30, conductance=4)},
)

# By reciprocity, one run gives the river's share of a well at any place, and its delay.
workspace = rtfem.Workspace()
everywhere = rtfem.capture(valley, "river", workspace=workspace)
everywhere.print_summary()
everywhere.write("capture_results")

# Wells placed one by one agree with that map.
for site in [(2300, 2100), (4300, 350), (1000, 2500)]:
    well = rtfem.Well(at=site, rate=rtfem.Change(0, -1000))
    summary = rtfem.solve(replace(valley, wells={"new": well}), workspace=workspace).summary
    river, mapped = summary["boundaries"]["river"], everywhere.at(site)
    assert summary["factorisations"] == 0
    assert abs(river["flow_change"] / 1000 - mapped["capture_fraction"]) < 1e-9
    assert abs(river["response_time"] / mapped["response_time"] - 1) < 2e-3
