"""Draws the pictures of the guides, from the case files that their pages show.

python demos/guides.py docs/guides
"""

import re
import sys
from pathlib import Path
from subprocess import run
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import rtfem

ROOT = Path(__file__).resolve().parents[1]
YEAR = 365.25


def case_of(guide: str, folder: Path) -> Any:
    """The case on a guide's page, with the table that the page writes, if any."""
    page = (ROOT / f"docs/guide-{guide}.md").read_text(encoding="utf-8")
    for name, table in re.findall(r"(?ms)^cat > (\S+) <<END\n(.*?)^END", page):
        (folder / name).write_text(table)
    (folder / "case.toml").write_text(re.findall(r"(?ms)^```toml\n(.*?)^```", page)[0])
    return rtfem.read_case(folder / "case.toml")


def map_and_chart() -> tuple[Figure, Axes, Axes]:
    figure = Figure(figsize=(7, 6.4), layout="constrained")
    above, below = (part.subplots() for part in figure.subfigures(2, height_ratios=(3, 2)))
    below.grid(color="0.92")
    return figure, above, below


def drawdowns(result: rtfem.Result, chart: Axes, until: float) -> None:
    years = np.append(0, np.arange(0.25, until, 0.125))
    for name in result.summary["points"]:
        heads = result.head(name, years * YEAR)
        chart.plot(years, heads[0] - heads, label=name)
    chart.set(xlabel="Years since the pumping began", ylabel="Drawdown (m)", xlim=(0, until))
    chart.invert_yaxis()


def concepts() -> Figure:
    strip = rtfem.Model(
        rtfem.box_mesh([0, 2000], 100),
        rtfem.Aquifer(transmissivity=500, storage=0.15, recharge=rtfem.Change(5e-4, 2.5e-4)),
        boundaries={"xmin": rtfem.FixedHead(20)},
    )
    result = rtfem.solve(strip, tolerance=[0.01, 0.1], times=[10])
    divide, days = result.at(2000), np.linspace(0, 8 * YEAR, 200)
    heads = result.head(2000, days)
    figure = Figure(figsize=(7, 3.4), layout="constrained")
    chart = figure.subplots()
    chart.fill_between(days / YEAR, heads, divide["steady_head"], color="C0", alpha=0.15)
    chart.plot([-0.5, *days / YEAR], [heads[0], *heads], color="C0")
    chart.axhline(divide["steady_head"], color="grey", linestyle=":")
    for key, label in {
        "mean_action_time": "mean action time",
        "response_time_0.1": "response time,\ntolerance 0.1",
        "response_time": "response time,\ntolerance 0.01",
    }.items():
        point = divide[key] / YEAR, result.head(2000, divide[key])
        chart.plot(*point, "o", color="black")
        chart.annotate(f"{label}:\n{point[0]:.1f} years", point, (6, 8), textcoords="offset points")
    chart.set(xlabel="Years since the recharge halved", ylabel="Head at the water divide (m)")
    return figure


def steady(case: Any) -> Figure:
    result = rtfem.solve(case.model, **case.options)
    figure, above, below = map_and_chart()
    result.plot("remaining_fraction", above)
    drawdowns(result, below, 12)
    for index, point in enumerate(result.summary["points"].values()):
        below.axhline(-point["head_change"], color=f"C{index}", linestyle=":")
    below.axvline(case.options["horizon"] / YEAR, color="black", linewidth=1, label="horizon")
    below.plot([], [], ":", color="grey", label="steady-state model")
    below.legend(ncols=2, loc="upper right")
    return figure


def warm_up(case: Any) -> Figure:
    result = rtfem.solve(case.model, **case.options)
    figure, above, below = map_and_chart()
    result.plot(ax=above)
    years = np.linspace(0, 12, 49)
    for name, point in result.summary["points"].items():
        below.semilogy(years, result.head(name, years * YEAR) - point["steady_head"], label=name)
    below.axhline(0.05, color="black", linewidth=1, label="tolerance")
    below.set(xlabel="Years of warm-up", ylabel="Error of the head (m)", xlim=(0, 12))
    below.legend(ncols=3)
    return figure


def river(case: Any) -> Figure:
    days = np.geomspace(5, 20 * YEAR, 80)
    result = rtfem.depletion(case.model, times=[days[0]])
    figure, above, below = map_and_chart()
    x, y, _ = result.coordinates.T
    colours = above.tricontourf(x, y, result.values("river", "half_time") / YEAR, levels=10)
    above.figure.colorbar(colours, label="Years", shrink=0.7)
    above.axhline(0, color="deepskyblue", linewidth=6)
    title = "When the river supplies half, for a well at each place"
    above.set(title=title, xlabel="x (m)", ylabel="y (m)", aspect="equal")
    shares = result.response_matrix(times=days)
    for name, point in result.summary["points"].items():
        above.plot(*point["at"], "o", color="white", markeredgecolor="black")
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        above.annotate(name, point["at"], (7, 4), textcoords="offset points", bbox=box)
        own = shares[(shares.well == name) & (shares.name == "river") & np.isfinite(shares.time)]
        below.semilogx(own.time, 100 * own.response, label=name)
    below.set(xlabel="Days since the pumping began", ylabel="The river's share (%)")
    below.legend()
    return figure


def recovery(case: Any) -> Figure:
    result = rtfem.solve(case.model, **case.options)
    figure, above, below = map_and_chart()
    result.plot(ax=above)
    below.axvspan(0, 2, color="0.88", label="pumping")
    drawdowns(result, below, 14)
    below.legend()
    return figure


def main(out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    concepts().savefig(out / "concepts.png", dpi=100)
    with TemporaryDirectory() as folder:
        make_model = ROOT / "demos/modflow/make_model.py"
        run([sys.executable, make_model, Path(folder, "valley")], check=True)
        for draw in (steady, warm_up, river, recovery):
            guide = draw.__name__.replace("_", "-")
            draw(case_of(guide, Path(folder))).savefig(out / f"{guide}.png", dpi=100)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
