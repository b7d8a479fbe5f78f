"""What `rtfem verify` found, in plain words."""

from math import floor, log10
from typing import Any

from rtfem.results.figures_in_words import TimeScale, number, percent, rounded_place

# The steps are good to about this, so they can vouch for no more.
_STEPPING_ERROR = 1e-4
_MOST_ROWS = 12


def digits(error: float | None) -> int:
    """How many leading digits a relative error leaves standing."""
    return 0 if error is None else max(floor(-log10(max(error, 1e-9)) + 1e-9), 0)


def _held(error: float | None) -> str:
    count = digits(error)
    return {0: "no digit holds", 1: "1 digit holds"}.get(count, f"{count} digits hold")


def verification_text(summary: dict[str, Any]) -> str:
    steps, mesh, slowest = summary["time_stepping"], summary["mesh"], summary["response_time"]
    tolerance = slowest.get("tolerance") or slowest["absolute_tolerance"]
    overall = max(steps["error_95"], mesh["error_95"], _STEPPING_ERROR)
    lines = [
        f"On 95 % of the map {_held(overall)} in the response time.",
        "",
        "Against time stepping on the same mesh:",
        f"  95 % of the map is within {percent(steps['error_95'])}: "
        f"{_held(max(steps['error_95'], _STEPPING_ERROR))}. The worst node is "
        f"{percent(steps['worst_error'])} off, at {rounded_place(steps['at'])}.",
        f"  At the slowest place δ_r = {number(steps['delta_r'], 4)} remains for "
        f"δ = {tolerance:g}; at Carr and Simpson's time for k = {summary['order']}, "
        f"{number(steps['delta_r_moments'], 4)}.",
        "",
        f"Against cells of half the size ({mesh['dofs']:,} nodes for {summary['dofs']:,}):",
        f"  95 % of the map is within {percent(mesh['error_95'])}: {_held(mesh['error_95'])}.",
    ]
    rows = [("the maximum", mesh["response_time"]), *mesh["points"].items()]
    rows = rows[:_MOST_ROWS] + [
        (f"flow at {name}", row) for name, row in mesh["boundaries"].items()
    ]
    scale = TimeScale.suiting([row["coarse"] for _, row in rows], summary["units"]["time"])
    for name, row in rows:
        if row["coarse"]:
            shown = min(digits(row["error"]) + 1, 5)  # up to the first that changes
            coarse, fine = (scale.figure(row[key], max(shown, 2)) for key in ("coarse", "fine"))
            lines.append(f"  {name}: {coarse} becomes {fine} {scale.name}, {_held(row['error'])}.")
    if mesh["too_coarse_near"]:
        near = ", ".join(
            f"{rounded_place(p['at'])} by {percent(p['error'])}" for p in mesh["too_coarse_near"]
        )
        lines.append(
            f"  The mesh is too coarse for 1 % on {percent(mesh['share_too_coarse'])} of the map. "
            f"It is most off near {near}. Use smaller cells there, or degree 2."
        )
    else:
        lines.append("  The mesh is fine enough for 1 % everywhere.")
    if summary["method"] == "moments" and steps["worst_error"] > 0.01:
        advice = "Carr and Simpson's formula is more than 1 % off here. Use the method 'krylov'."
        lines += ["", advice]
    return "\n".join([*lines, *(f"Warning: {text}" for text in summary["warnings"])])
