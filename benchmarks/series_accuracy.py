"""How often `series_response` is right on noisy records: python series_accuracy.py [TRIALS]."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "series"))
from series_curves import OTHER_AQUIFERS, hantush, modes, recovery, slug, strip, trials

CASES = {
    "strip, recharge, x = L": (strip(), {}),
    "the same, 50 readings": (strip(), {"count": 50}),
    "the same, 2000 readings": (strip(), {"count": 2000}),
    "the same, initial head given": (strip(), {"initial_head": 0}),
    "the same, final head given": (strip(), {"final_head": 1}),
    "the same, logarithmic spacing": (strip(), {"spacing": "log"}),
    "the same, uneven spacing": (strip(), {"spacing": "uneven"}),
    "the same, first 30 % missed": (strip(), {"spacing": "late"}),
    "the same, 6 spikes": (strip(), {"spikes": 6}),
    "the same, noise with lag-1 correlation 0.7": (strip(), {"memory": 0.7}),
    "the same, cut at 70 %": (strip(), {"cut": 0.7}),
    "strip, recharge, x = L/2": (strip(0.5), {}),
    "strip, recharge, x = L/5": (strip(0.2), {}),
    "strip, river step, x = L": (strip(1, "river"), {}),
    "strip, river step, x = L/2": (strip(0.5, "river"), {}),
    "strip, river step, x = L/4": (strip(0.25, "river"), {}),
    "Hantush, r/B = 0.1, cut at 99 %": (hantush(0.1), {"initial_head": 0, "cut": 0.99}),
    "Hantush, r/B = 1": (hantush(1), {"initial_head": 0}),
    "slug test": (slug(1.5e-3), {"final_head": 1}),
    "recovery after pumping, cut at 98 %": (recovery(1e-3), {"final_head": 1, "cut": 0.98}),
    "two exponentials, rates 1 and 4": (modes(np.array([0.6, 0.4]), np.array([1, 4])), {}),
    **{
        f"{name}, cut at {100 * cut:g} %": (curve, {"cut": cut})
        for name, curve in OTHER_AQUIFERS.items()
        for cut in (0.9, 0.98)
    },
}

if __name__ == "__main__":
    seeds = range(1000, 1000 + (int(sys.argv[1]) if sys.argv[1:] else 100))
    print("| record | given a time | within 10 % | interval holds | its width | median error |")
    print("|---|---|---|---|---|---|")
    for name, (curve, options) in CASES.items():
        found = trials(curve, seeds, **options)
        best, low, high = found[:, np.isfinite(found[0])]
        cells = [f"{100 * n / len(seeds):.0f} %" for n in (len(best), sum(abs(best - 1) < 0.1))]
        if len(best):
            cells.append(f"{100 * np.mean((low <= 1) & (high >= 1)):.0f} %")
            cells += [f"× {np.median(high / low):.2f}", f"{100 * np.median(best - 1):+.1f} %"]
        print("|", " | ".join([name, *cells, *"–" * (5 - len(cells))]), "|", flush=True)
