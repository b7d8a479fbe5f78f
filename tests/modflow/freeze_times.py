"""Writes times.json: MODFLOW 6's own response times for the small models. Needs mf6 on the PATH.

Each is run with 300 and with 600 growing steps, and the times are extrapolated to a zero step.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
from small_models import QUESTIONS, written

FROZEN = Path(__file__).with_name("times.json")
TOLERANCE = 0.05


def crossing(times, values):
    change = values[-1] - values[0]
    if abs(change) < 1e-7:
        return np.nan
    left = np.abs((values[-1] - values[:-1]) / change).clip(1e-300)
    k = np.flatnonzero(left > TOLERANCE)[-1]
    share = np.log(left[k] / TOLERANCE) / np.log(left[k] / left[k + 1])
    return times[k] + share * (times[k + 1] - times[k])


def run(build, end, steps):
    """The change and the time of each node and then of each package, and the packages' names."""
    with tempfile.TemporaryDirectory() as folder:
        model = build(folder, periods=[(1, 1, 1), (end, steps, 1000 ** (1 / steps)), (1, 1, 1)])
        written(model)
        done, printed = model.simulation.run_simulation(silent=True, report=True)
        assert done, printed[-20:]
        heads = model.output.head()
        times, values = np.array(heads.get_times()) - 1, heads.get_alldata()
        budget = np.genfromtxt(f"{folder}/site.csv", delimiter=",", names=True, deletechars="")
    titles = [t[:-3] for t in budget.dtype.names if t.endswith(")_IN")]
    titles = [t for t in titles if not t.startswith(("STO", "WEL", "RCH"))]
    flows = [budget[f"{title}_IN"] - budget[f"{title}_OUT"] for title in titles]
    series = np.array([*values.reshape(len(times), -1).T, *flows])
    names = [title.partition("(")[2][:-1].lower() for title in titles]
    return series[:, -1] - series[:, 0], np.array([crossing(times, s) for s in series]), names


if __name__ == "__main__":
    answers = {}
    for name, (build, _, end) in QUESTIONS.items():
        (_, coarse, _), (change, fine, flows) = (run(build, end, steps) for steps in (300, 600))
        answers[name] = {"flows": flows}
        for key, values in (("change", change), ("time", 2 * fine - coarse)):
            answers[name][key] = [None if np.isnan(v) else float(f"{v:.6g}") for v in values]
    lines = [f"{json.dumps(name)}: {json.dumps(answer)}" for name, answer in answers.items()]
    FROZEN.write_text("{\n" + ",\n".join(lines) + "\n}\n")
