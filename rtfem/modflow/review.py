"""What shows whether a result can be trusted: the saved heads, the budget, and doubtful cells."""

from typing import Any

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.files import plain
from rtfem.model.units import Units
from rtfem.modflow import wording
from rtfem.modflow.distributed import DistributedEquations
from rtfem.modflow.layout import Layout
from rtfem.modflow.model import ModflowModel, simulation_of
from rtfem.modflow.scenario import ADDED_RECHARGE, Scenario
from rtfem.solvers.description import Review, Section

# Shares of the range of the saved heads, up to which the baseline counts as the same.
_MOST_RMS, _MOST_DIFFERENCE = 1e-3, 1e-2
_MOST_WETTED = 0.005  # share of the cells that may be dry on one side alone


class Findings:
    """Collects the parts of a `Review`. States are whole, and every method is collective."""

    def __init__(
        self,
        model: ModflowModel,
        layout: Layout,
        equations: DistributedEquations,
        scenario: Scenario,
        units: Units,
    ) -> None:
        self._model, self._layout, self._equations = model, layout, equations
        self._scenario, self._units, self._stated = scenario, units, simulation_of(model)
        self._warnings: list[str] = []
        self._sections: list[Section] = []
        self._summary: dict[str, Any] = {
            "program": self._stated.program,
            "grids": layout.shapes,
            "periods": self._stated.baseline,
            "ignored": self._stated.ignored,
            "notes": self._stated.notes,
        }
        self._unmade = np.zeros(len(scenario.timings))

    def review(self) -> Review:
        """All that was added."""
        return Review(self._warnings, {"modflow": plain(self._summary)}, self._sections)

    def add_question(self, small_change: bool) -> None:
        """Say what is timed, and from which state."""
        self._summary["small_change_of_recharge"] = small_change
        start = f"The baseline is the steady state of {wording.baseline(self._stated)}."
        sentences = [*[wording.SMALL_CHANGE] * small_change, start, *self._stated.notes]
        self._sections.append(Section("The question", sentences))

    def add_saved_heads(self, state: Floats, saved: Floats | None) -> None:
        """Compare the baseline with the heads that MODFLOW saved."""
        stated, ignored = self._stated, " and ".join(self._stated.ignored)
        self._summary["saved_heads"] = None
        if saved is None or not self._scenario.is_baseline:
            why = (
                f"No heads are saved for period {stated.baseline[1]}"
                if saved is None
                else "The case alters the stresses before the change"
            )
            sentence = f"{why}, so the baseline is not compared with MODFLOW's."
            self._sections.append(Section("Saved heads", [sentence]))
            if ignored:
                self._warnings.append(
                    f"the model is solved without {ignored}. {why}, so it is not known how far "
                    "that moves the heads."
                )
            return
        found = self._summary["saved_heads"] = self._compared(state, saved)
        length = self._units.length
        off = (
            f"{found['rms']:.2g} {length} as a root mean square, and at most "
            f"{found['largest']:.2g} {length}, in cell {found.pop('name')}"
        )
        if found["dry_in_one"]:
            off += f"; {found['dry_in_one']:,} cell(s) are dry in only one of the two"
        sentence = f"The baseline differs from the saved heads by {off}."
        self._sections.append(Section("Saved heads", [sentence]))
        first, last = stated.baseline
        if ignored:
            self._warnings.append(
                f"the model is solved without {ignored}. From the saved heads, that moves the "
                f"baseline by {off}."
            )
        elif not found["agree"]:
            cause = (
                "They may be unconverged, or from other input: run MODFLOW again with a tight "
                "closure, and see whether this remains."
                if first == last and stated.steady[last - 1]
                else "They are of a moment in a transient run, and the times start from a steady "
                "state. Choose a `period` whose stresses could last."
            )
            self._warnings.append(
                f"the baseline does not reproduce the saved heads, whose range is "
                f"{found['range']:.3g} {length}: it is off by {off}. {cause}"
            )

    def add_budget(
        self, before: Floats, after: Floats, linearised: bool, crowded: list[str]
    ) -> None:
        """Each package's flows in the baseline, and the change of their sum."""
        equations, scenario = self._equations, self._scenario
        # A tangent's change is found from a small share of it.
        share = 1e-3 if linearised else 1.0
        ends = []
        for state, made in ((before, 0), (before + share * (after - before), share)):
            stresses = scenario.stresses(made * np.array([t.final for t in scenario.timings]))
            flows = equations.flows(state, stresses)
            names = [*self._stated.packages, *[ADDED_RECHARGE] * (ADDED_RECHARGE in flows)]
            ends.append({name: flows[name] for name in names})
            if self._model.wells:
                ends[-1]["New wells"] = stresses.well_rates
        budget = {
            name: {
                "in": flow.clip(min=0).sum(),
                "out": (-flow).clip(min=0).sum(),
                "change": (ends[1][name] - flow).sum() / share,
            }
            for name, flow in ends[0].items()
        }
        total = {key: sum(row[key] for row in budget.values()) for key in ("in", "out", "change")}
        rows: list[list[Any]] = [
            [name, *map(float, row.values())] for name, row in {**budget, "Total": total}.items()
        ]
        turnover = sum(abs(row["change"]) for row in budget.values())
        for row in rows:
            row[3] = 0.0 if abs(row[3]) < 1e-6 * turnover else row[3]
        unit = f"{self._units.length}³/{self._units.time}"
        columns = ["Package", f"In ({unit})", f"Out ({unit})", f"Final change of inflow ({unit})"]
        notes = [f"{name} has too many boundnames for each to be timed." for name in crowded]
        self._summary["budget"] = budget
        self._sections.append(Section("Water budget of the baseline", notes, columns, rows))

    def add_doubtful_cells(self, state: Floats, own_storage: Floats, dry: Mask) -> None:
        """Warn of cells that cannot settle or store nothing, and of wells above the water."""
        equations, count, name = self._equations, self._layout.count, self._layout.name
        stresses, storage = self._scenario.stresses(self._unmade), equations.simulation.storage
        assert storage is not None
        wet = ~equations.dry(state) & ~equations.fixed[:count]
        trapped = np.flatnonzero(equations.own_jacobian(state, stresses)[1][:count] & wet)
        if len(trapped):
            self._warnings.append(
                f"water added to {len(trapped):,} cell(s), such as {name(trapped[0])}, reaches no "
                "boundary in the baseline, so their times mean nothing."
            )
        draining = storage.convertible & (state[:count] < self._layout.top)
        for key, cells in (
            ("specific_yield", wet & draining & (storage.specific_yield == 0)),
            ("specific_storage", wet & ~draining & (equations.whole(own_storage)[:count] == 0)),
        ):
            if cells.any():
                self._warnings.append(
                    f"{cells.sum():,} cell(s), such as {name(cells.argmax())}, have no "
                    f"{key.replace('_', ' ')}, which shortens the times. Give `{key}`."
                )
        screens = self._scenario.screens.tocoo()
        for index in np.flatnonzero(dry[screens.col])[:1]:
            self._warnings.append(
                f"well.{list(self._model.wells)[screens.row[index]]}: the head falls below the "
                f"bottom of its cell {name(screens.col[index])}. As in MODFLOW, its water then "
                "passes through the cell beneath."
            )

    def _compared(self, state: Floats, saved: Floats) -> dict[str, Any]:
        """Over the cells that are wet in both, in the grids that have saved heads."""
        cells, dry = self._stated.cells, self._equations.dry(state)
        known = np.bincount(cells.grid, ~np.isnan(saved))[cells.grid] > 0
        saved_dry = np.isnan(saved) | (cells.convertible & (saved <= cells.bottom))
        both = known & ~dry & ~saved_dry
        differences = np.where(both, np.abs(state[: len(saved)] - saved), 0.0)
        worst = int(differences.argmax())
        rms = np.sqrt(differences @ differences / max(both.sum(), 1))
        span, wetted = np.ptp(saved[both]) if both.any() else 0, (known & (dry != saved_dry)).sum()
        # Level heads have no range, and single precision has seven digits.
        scale = max(span, 1e-3 * np.abs(saved[both]).max(initial=0), 1e-6)
        return {
            "rms": rms,
            "largest": differences[worst],
            "cell": self._layout.numbers(worst),
            "name": self._layout.name(worst),
            "range": span,
            "dry_in_one": wetted,
            "agree": bool(
                rms <= _MOST_RMS * scale
                and differences[worst] <= _MOST_DIFFERENCE * scale
                and wetted <= _MOST_WETTED * known.sum()
            ),
        }
