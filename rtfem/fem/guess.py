"""Where Newton's method starts: with the ground wet, and every river, drain and root connected."""

import numpy as np

from rtfem.base.arrays import Floats, Mask
from rtfem.base.parallel import bounds, summed
from rtfem.fem.assembly import Assembly
from rtfem.fem.terms import Terms


def _tied_heads(terms: Terms, made: Floats) -> tuple[Floats, Mask]:
    """The head to which each owned node is drawn, and which nodes are."""
    law, ramps, space = terms.exchanges.law(made), terms.exchanges.ramps, terms.space
    conducts = law.conductance > 0
    level = law.level + np.divide(law.supply, law.conductance, out=0 * law.supply, where=conducts)
    level = np.where(np.isfinite(law.high), (level + law.high) / 2, level)
    weights = (law.conductance * conducts)[:, None] * np.abs(ramps.basis)
    firmness = space.added_up(ramps.dofs, weights)
    heads = space.added_up(ramps.dofs, weights * level[:, None]) / firmness.clip(min=1e-300)
    return np.where(terms.fixed, terms.fixed_heads(made), heads), (firmness > 0) | terms.fixed


def typical_thickness(assembly: Assembly, terms: Terms) -> float:
    """A rough saturated thickness from the input alone: the scale of "thin". Collective."""
    table, space, comm = terms.water_table, terms.space, terms.space.comm
    assert table is not None
    volumes = assembly.cells.node_volumes
    within = np.isfinite(table.lowest_bottom)
    bottom = np.where(within, table.lowest_bottom, 0.0)

    def mean(values: Floats, where: Mask) -> float:
        total, weight = summed(comm, [volumes[where] @ values[where], volumes[where].sum()])
        return float(total / weight) if weight else 0.0

    # Where the head is tied; and else a small part of the mound √(R/K) L that the sources raise.
    low, high = bounds(comm, space.points)
    extent, area = float((high - low).max()), float(summed(comm, volumes.sum()))
    candidates = []
    for made in terms.steady_moments:
        heads, tied = _tied_heads(terms, made)
        candidates.append(mean((heads - bottom).clip(min=0), tied & within))
        law = terms.exchanges.law(made)
        supplied = summed(comm, law.supply[law.conductance == 0].clip(min=0).sum())
        candidates.append(0.1 * extent * np.sqrt(supplied / area / assembly.mean_conduction))
    if assembly.initial_head is not None:
        start = assembly.initial_head + assembly.datum
        candidates.append(mean((start - bottom).clip(min=0), within))
    thickness = float(max(candidates)) or 1e-3 * extent
    return mean(np.minimum(thickness, table.ceiling - bottom), within) or thickness


def first_guess(terms: Terms, thickness: float) -> Floats:
    """Collective. `thickness` is the typical one."""
    heads, tied = _tied_heads(terms, terms.steady_moments[0])
    total, count = summed(terms.space.comm, [heads[tied].sum(), tied.sum()])
    guess = np.full(len(heads), total / count)
    if (table := terms.water_table) is None:
        return np.where(tied, heads, guess)
    bottom = table.lowest_bottom
    guess = np.where(np.isfinite(bottom), bottom + thickness, guess)
    return np.where(tied, np.maximum(heads, table.floor + 0.3 * thickness), guess)
