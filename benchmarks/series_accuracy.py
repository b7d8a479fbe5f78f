"""How often `series_response` is right on noisy records: python series_accuracy.py [TRIALS]."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "series"))
from series_curves import disc, hantush, modes, rectangle, strip, trials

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
    "rectangle, step of two rivers": (rectangle(0.5, 0.5, 1.5), {}),
    "round island, recharge": (disc(0.5), {}),
    "two exponentials, rates 1 and 4": (modes(np.array([0.6, 0.4]), np.array([1, 4])), {}),
}

if __name__ == "__main__":
    seeds = range(1000, 1000 + (int(sys.argv[1]) if sys.argv[1:] else 100))
    print("| record | given a time | within 10 % | interval holds the truth | median error |")
    print("|---|---|---|---|---|")
    for name, (curve, options) in CASES.items():
        best, low, high = trials(curve, seeds, **options)
        timed = np.isfinite(best)
        shares = [timed, abs(best - 1) < 0.1, ((low <= 1) & (high >= 1))[timed]]
        cells = [f"{100 * share.mean():.0f} %" for share in shares]
        error = f"{100 * np.nanmedian(best - 1):+.1f} %"
        print("|", " | ".join([name, *cells, error]), "|", flush=True)
