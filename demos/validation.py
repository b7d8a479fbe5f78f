"""Regenerates Carr and Simpson's tables and figures, and the pictures of the docs.

python demos/validation.py FOLDER
"""

import sys
from pathlib import Path
from shutil import copy
from subprocess import run
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure

import rtfem

DEMOS = Path(__file__).parent
CASES = {
    "recharge": "tank",
    "discharge": "tank_discharge",
    "case A": "case_a",
    "case B": "case_b",
    "case C": "case_c",
}


def table_1() -> list[str]:
    strip = rtfem.UniformStrip(length=1, diffusivity=1)
    model = rtfem.Model(
        rtfem.box_mesh([0, 1], 50),
        rtfem.Aquifer(diffusivity=1, recharge=rtfem.Change(0, 1)),
        boundaries={"xmin": rtfem.FixedHead(0)},
        degree=2,
    )
    rows = ["| δ | closed form | finite elements |", "|---|---|---|"]
    for power in range(1, 7):
        solved = rtfem.solve(model, tolerance=10.0**-power).at(1)["response_time"]
        rows.append(f"| 1e-{power} | {strip.response_time(10.0**-power):.4f} | {solved:.4f} |")
    return rows


def tables_2_and_3(results: dict[str, rtfem.Result]) -> list[str]:
    def row(label: str, name: str, order: int = 10) -> str:
        times = [result.retimed(order=order).at("end")[name] for result in results.values()]
        return f"| {label} | {' | '.join(f'{time:.4f}' for time in times)} |"

    return [
        f"| estimate | {' | '.join(results)} |",
        "|---" * (len(results) + 1) + "|",
        row("MAT", "mean_action_time"),
        row("MAT + √VAT", "mat_plus_sqrt_vat"),
        *(row(f"RT, k = {k}", "response_time_moments", k) for k in range(1, 11)),
        row("true time", "response_time"),
    ]


def paper_figures(results: dict[str, rtfem.Result]) -> Figure:
    """Its figures 2 and 3, without the laboratory's readings."""
    figure = Figure(figsize=(13, 5), layout="constrained")
    estimates = {
        "MAT": "mean_action_time",
        "MAT + √VAT": "mat_plus_sqrt_vat",
        "RT": "response_time_moments",
    }
    columns = figure.subplots(2, len(results), sharey=True).T
    for (above, below), (name, result) in zip(columns, results.items(), strict=True):
        end, times = result.at("end"), np.linspace(0, 60, 61)
        x = result.steady_head.function_space.tabulate_dof_coordinates()[:, 0]
        order = np.argsort(x)
        for heads in (result.snapshot(0), result.steady_head):
            above.plot(x[order], heads.x.array[order], color="grey")
        below.plot(times, result.head("end", times), color="black")
        for index, (label, key) in enumerate(estimates.items()):
            style = {"color": f"C{index}", "linestyle": "--", "label": label}
            above.plot(x[order], result.snapshot(end[key]).x.array[order], **style)
            below.axvline(end[key], **style)
        above.set(title=name, xlabel="x (cm)")
        below.set(xlabel="t (s)")
    columns[0][0].set_ylabel("head (cm)")
    columns[0][1].set_ylabel("head at x = L (cm)")
    figure.legend(handles=columns[0][1].lines[1:], loc="outside upper center", ncols=3)
    return figure


def formula_error() -> Figure:
    """One well in a long valley, with a river along its side."""
    model = rtfem.Model(
        rtfem.box_mesh([[0, 0], [8000, 1000]], [480, 60]),
        rtfem.Aquifer(transmissivity=100, storage=0.1),
        boundaries={"ymin": rtfem.FixedHead(0)},
        wells={"well": rtfem.Well((2000, 600), rtfem.Change(0, -500))},
    )
    result = rtfem.solve(model)
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    above, below = figure.subplots(2, 1, sharex=True)
    result.plot(ax=above).set(title="The true response time", xlabel="")

    true, formula = result.response_time, result.response_time_moments
    x, y, _ = true.function_space.tabulate_dof_coordinates().T
    error = 100 * (formula.x.array / true.x.array - 1)
    grid = error[np.lexsort((x.round(6), y.round(6)))].reshape(61, 481)
    scale = {"cmap": "RdBu_r", "vmin": -5, "vmax": 5}
    image = below.imshow(grid, aspect="auto", origin="lower", extent=(0, 8000, 0, 1000), **scale)
    figure.colorbar(image, label="Error (%)", extend="both")
    off = 100 * result.summary["formula_off_share"]
    title = f"Carr and Simpson's formula, k = 5: over 1 % off on {off:.0f} % of the map"
    below.set(title=title, xlabel="x (m)", ylabel="y (m)")
    return figure


def map_of(case: Path) -> Figure:
    figure = Figure(figsize=(8, 4.4), layout="compressed")
    rtfem.solve(rtfem.read_case(case).model).plot(ax=figure.subplots())
    return figure


def hillside() -> Figure:
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    result = rtfem.solve(rtfem.read_case(DEMOS / "hillside.toml").model)
    result.plot(ax=left)
    result.plot_flows(ax=right)
    return figure


def site_map() -> Figure:
    with TemporaryDirectory() as folder:
        run([sys.executable, DEMOS / "site/make_layers.py", Path(folder, "layers")], check=True)
        return map_of(Path(copy(DEMOS / "site/site.toml", folder)))


def main(folder: Path) -> None:
    models = {name: rtfem.read_case(DEMOS / f"{file}.toml").model for name, file in CASES.items()}
    results = {name: rtfem.solve(model, order=10, times=[1]) for name, model in models.items()}
    print("\n".join([*table_1(), "", *tables_2_and_3(results)]))
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in {
        "paper_figures": paper_figures(results),
        "formula_error": formula_error(),
        "valley": map_of(DEMOS / "valley.toml"),
        "hillside": hillside(),
        "site": site_map(),
    }.items():
        figure.savefig(folder / f"{name}.png", dpi=90)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
