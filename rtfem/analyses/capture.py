"""Capture maps: one run for every possible site of a well."""

from dataclasses import replace
from typing import Any

from rtfem.analyses.solve import Progress, analyse
from rtfem.base.errors import InputError, choices
from rtfem.base.threads import one_thread_a_rank
from rtfem.fem.discretise import LEAKAGE
from rtfem.model.aquifer import Aquifer
from rtfem.model.boundaries import Boundary, FixedHead, LeakyHead, Robin
from rtfem.model.changes import Change
from rtfem.model.model import Model, observations
from rtfem.model.settings import Settings
from rtfem.result import Result
from rtfem.results.subject import Capture
from rtfem.solvers.workspace import Workspace


def capture(
    model: Model,
    source: str,
    *,
    workspace: Workspace | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """What share of a well's water one river supplies, and how soon, for a well anywhere.

    The matrices are symmetric. So the head at x after a unit step in the river's head equals,
    at every time, the share that this river gives to a well at x.

    Parameters
    ----------
    model
        Its wells, recharge and other changes play no part.
    source
        The name of a boundary with a head, or "leakage".
    workspace, progress, options
        As for `solve`.

    Returns
    -------
    Result
        `capture_fraction` is the final share, and `response_time` the time until it is
        reached. `Result.head` gives the share at a place and time.
    """
    tables = [model.aquifer, *model.zones.values()]
    with_heads = {
        name: condition
        for name, condition in model.boundaries.items()
        if isinstance(condition, FixedHead | LeakyHead | Robin)
    }
    leaks = any(table.leakance is not None for table in tables)
    sources = [*with_heads, *[LEAKAGE] * leaks]
    if source not in sources:
        known = choices(source, sources, "sources")
        raise InputError(f"capture: '{source}' is no boundary with a head. {known}")

    def at_rest(table: Aquifer) -> Aquifer:
        return replace(table, recharge=None, leakage_head=None, initial_head=None)

    aquifer = at_rest(model.aquifer)
    if source == LEAKAGE and leaks:
        aquifer = replace(aquifer, leakage_head=Change(0, 1))
    stepped = replace(
        model,
        aquifer=aquifer,
        zones={name: at_rest(zone) for name, zone in model.zones.items()},
        boundaries={name: _stepped(b, name == source) for name, b in with_heads.items()},
        wells={},
        observe={name: replace(at, measured=None) for name, at in observations(model).items()},
    )
    with one_thread_a_rank(model.mesh.comm.size):
        settings = Settings(**options)
        solution, nodes = analyse(stepped, settings, workspace, progress, Capture(source))
        return Result(solution, settings, nodes)


def _stepped(condition: FixedHead | LeakyHead | Robin, steps: bool) -> Boundary:
    if isinstance(condition, Robin):
        return replace(condition, c=Change(0, condition.a) if steps else 0)
    return replace(condition, head=Change(0, 1) if steps else 0)
