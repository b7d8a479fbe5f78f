"""What `rtfem verify` found for a MODFLOW model, in plain words."""

from typing import Any

from rtfem.results.figures_in_words import duration, number, percent

_MOST_ROWS = 12
_AGREED = 0.01


def modflow_verification_text(summary: dict[str, Any]) -> str:
    """The comparison with MODFLOW 6, or with time stepping where MODFLOW did not run."""
    modflow, units = summary["modflow"], summary["units"]
    ran = "not_run" not in modflow
    found = modflow if ran else summary["time_stepping"]
    other = "MODFLOW 6's" if ran else "that of rtfem's own time stepping"
    cell = f"({', '.join(map(str, found['cell']))})"
    lines = [
        f"On 95 % of the map the response time is within {percent(found['error_95'])} of {other}.",
        f"The worst is {percent(found['worst_error'])} off, in cell {cell}.",
        "",
    ]
    if not ran:
        lines.append(
            f"MODFLOW itself was not run, since {modflow['not_run']}. So this checks the times, "
            "but not how the model was read."
        )
    else:
        lines += [
            "MODFLOW ran twice on a copy of the model, and its steps were extrapolated to zero.",
            f"  With a closure of {found['closure']:.1g} {units['length']}, its baseline is within "
            f"{number(found['baseline_difference'], 2)} {units['length']} of rtfem's.",
        ]
        rows = list(found["points"].items())[:_MOST_ROWS]
        rows += [(f"flow at {name}", row) for name, row in found["boundaries"].items()]
        lines += [
            f"  {name}: {duration(row['rtfem'], units['time'])} by rtfem, "
            f"{duration(row['modflow'], units['time'])} by MODFLOW, {percent(row['error'])} apart."
            for name, row in rows
        ]
        if found["ignored"]:
            lines.append(f"  MODFLOW ran with {' and '.join(found['ignored'])}, and rtfem without.")
    warnings = list(summary["warnings"])
    if found["error_95"] > _AGREED:
        warnings.append(f"the times differ from {other} by more than {percent(_AGREED)}.")
    return "\n".join([*lines, *(f"Warning: {text}" for text in warnings)])
