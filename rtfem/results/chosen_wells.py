"""The wells and records that a finished depletion is asked about."""

from collections.abc import Mapping, Sequence
from typing import Any

from rtfem.base.errors import InputError, choices, warn_user
from rtfem.model.points import Observation, Well
from rtfem.response.pumping import Record
from rtfem.results.periods import Calendar, checked_date
from rtfem.results.shares import Depletion, Sites
from rtfem.results.well_records import WellRecords, own_record, time_zero
from rtfem.solvers.functionals import Functionals
from rtfem.solvers.protocols import Grid

#: Names of the model's wells and points; or new sites by name, each a place or a `Well`.
type Wells = str | Sequence[str] | Mapping[str, Any] | None


def chosen_sites(result: Depletion, wells: Wells) -> Sites:
    """By default, all the model's wells and points. Collective."""
    grid, known = result.shares.grid, result.all_sites()
    if wells is None:
        return known
    if not len(wells):
        raise InputError("give at least one well.")
    if isinstance(wells, Mapping):
        probes = [_probe(grid, place) for place in wells.values()]
        return result.shares.sites(list(map(str, wells)), Functionals.stacked(grid.comm, probes))
    names = [wells] if isinstance(wells, str) else list(dict.fromkeys(wells))
    for name in names:
        if name not in known.names:
            raise InputError(f"no well or point '{name}'. {choices(str(name), known.names)}")
    return known.only([known.names.index(name) for name in names])


def _probe(grid: Grid, place: Any) -> Functionals:
    if isinstance(place, Well) and (place.screen is not None or place.depth is not None):
        raise InputError(
            "a screen shares out its rate by the conductivities, which a result does not keep. "
            "State that well in the model, or give a point."
        )
    if isinstance(place, Well | Observation) and hasattr(grid, "mesh"):
        if place.at is None or place.depth is not None or place.layer is not None:
            raise InputError("on a mesh, give a new site by its coordinates alone.")
        place = place.at
    return grid.probe(place)


def chosen_records(
    result: Depletion, wells: Wells, rates: Any, start: Any
) -> tuple[Sites, list[Record], Calendar]:
    """Those of the wells whose rates change, their records, and the calendar. Collective."""
    grid, units = result.shares.grid, result.description.units
    sites = chosen_sites(result, wells) if wells is not None or rates is not None else result.wells
    baseline = {name: result.baseline_rates.get(name, 0.0) for name in sites.names}
    records = {name: record for name, record in result.records.items() if name in baseline}
    if isinstance(wells, Mapping):
        own = {str(n): own_record(getattr(well, "rate", 0), n) for n, well in wells.items()}
        baseline = {name: rate for name, (rate, _) in own.items()}
        records = {name: record for name, (_, record) in own.items() if record is not None}
    given, start = checked_date(start, "start"), result.question.start
    if isinstance(wells, Mapping):
        start = time_zero(wells, given) or start
    elif given and start and given != start and records:
        raise InputError(f"the model's wells count from {start}, so leave out `start`.")
    start = given or start
    pumping = WellRecords(baseline, records, start).with_rates(
        rates, units, len(grid.axes), grid.comm
    )
    for text in pumping.warnings if grid.comm.rank == 0 else ():
        warn_user(text)
    if not pumping.records:
        raise InputError("no well's rate changes. Give `rates`, or a Well whose rate is a Change.")
    sites = sites.only([sites.names.index(name) for name in pumping.records])
    return sites, list(pumping.records.values()), Calendar(units["time"], pumping.start)
