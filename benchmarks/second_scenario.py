"""Two pumping scenarios on one aquifer through the API, each timed from model to written fields.

python benchmarks/second_scenario.py CASE.toml DIR
"""

import json
import sys
import time
from dataclasses import replace
from pathlib import Path

import rtfem


def main(case_file: str, out: str) -> None:
    case, workspace = rtfem.read_case(case_file), rtfem.Workspace()
    fewer_wells = replace(case.model, wells=dict(list(case.model.wells.items())[1:]))
    Path(out).mkdir(parents=True, exist_ok=True)
    scenarios = []
    for number, model in enumerate([case.model, fewer_wells]):
        start = time.perf_counter()
        result = rtfem.solve(model, **case.options, workspace=workspace)
        result.write_xdmf(Path(out, f"scenario_{number}.xdmf"))
        counts = {key: result.summary[key] for key in ("solves", "factorisations")}
        scenarios.append({"seconds": time.perf_counter() - start, **counts})
    first, second = scenarios
    summary = {
        **{key: first[key] + second[key] for key in counts},
        "first_seconds": first["seconds"],
        "second_seconds": second["seconds"],
        "second_factorisations": second["factorisations"],
    }
    Path(out, "summary.json").write_text(json.dumps(summary))


if __name__ == "__main__":
    main(*sys.argv[1:])
