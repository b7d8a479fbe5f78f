"""A case file, or a MODFLOW model alone, to a model and the options of `solve`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import Any

from rtfem.base.errors import InputError
from rtfem.base.parallel import from_root
from rtfem.base.petsc import MPI
from rtfem.case.document import read_document
from rtfem.case.model_paths import is_modflow_model
from rtfem.case.typed import typed_tables
from rtfem.case.values import Reader, about
from rtfem.model.typed import AS_TYPED
from rtfem.tables.units import Converter


@dataclass(frozen=True, eq=False)
class Case:
    """What a case file states. Run it with ``solve(case.model, **case.options)``.

    Attributes
    ----------
    model
        A `Model` or a `ModflowModel`.
    options
        The keys of ``[response]``, as arguments of `solve`.
    title
        Of the report.
    depletion
        The keys of ``[depletion]``, which `depletion` takes as ``**case.depletion`` too.
    """

    model: Any  # a Model or a ModflowModel
    options: Mapping[str, Any]
    title: str
    depletion: Mapping[str, Any] = field(default_factory=dict)


def read_case(path: str | PathLike[str], *, comm: MPI.Comm = MPI.COMM_WORLD) -> Case:
    """Read a case file, and build its mesh or read its MODFLOW model. Collective.

    Parameters
    ----------
    path
        A TOML file, whose keys docs/case-file.md and docs/modflow.md list. A MODFLOW name file or
        its folder stands for a case that states nothing but that model.
    comm
        The ranks that are to share the model.

    Returns
    -------
    Case
        With the attributes `model`, `options`, `title` and `depletion`.

    Examples
    --------
    >>> case = rtfem.read_case("demos/tank.toml")
    >>> round(rtfem.solve(case.model, **case.options).summary["response_time"]["max"], 1)
    43.6
    """
    return read_case_with(Path(path), {}, comm)


def read_case_with(path: Path, modflow: dict[str, Any], comm: MPI.Comm = MPI.COMM_WORLD) -> Case:
    """As `read_case`, with some keys of [modflow] given in place of the file's."""
    with about(str(path)):
        document, notes = from_root(comm, lambda: _document(path))
        if "modflow" in document:
            from rtfem.case.modflow import modflow_case

            if isinstance(document["modflow"], dict):
                document["modflow"] |= modflow
            model, options, title = modflow_case(document, path.parent, comm, notes)
        elif modflow:
            raise InputError(
                f"--{next(iter(modflow)).replace('_', '-')} is for a MODFLOW model. Here the "
                "storage goes under [aquifer]."
            )
        else:
            from rtfem.case.case import finite_element_case

            model, options, title = finite_element_case(document, path.parent, comm, notes)  # type: ignore[assignment]
        depletion = {}
        if "depletion" in document:
            from rtfem.case.depletion import depletion_options

            reader = Reader(path.parent, units_of_model(model), comm, notes)
            depletion = depletion_options(document, reader)
        typed = from_root(comm, lambda: _document(path, parse_float=str)[0])
    if modflow:
        typed["modflow"] |= modflow
    AS_TYPED[model] = typed_tables(typed)
    return Case(model, MappingProxyType(options), title or path.stem, MappingProxyType(depletion))


def units_of_model(model: Any) -> Converter:
    """Into the units of a `Model` or a `ModflowModel`."""
    if hasattr(model, "mesh"):
        return Converter(**vars(model.units))
    from rtfem.modflow.model import units_of

    return Converter(**vars(units_of(model)[0]))


def _document(path: Path, parse_float: type = float) -> tuple[dict[str, Any], list[str]]:
    notes: list[str] = []
    if not is_modflow_model(path):
        return read_document(path, notes.append, parse_float), notes
    if not path.exists():
        raise InputError("the file does not exist.")
    whole = path.resolve()
    title = whole.parent.name if whole.name.lower() == "mfsim.nam" else whole.stem
    return {"title": title, "modflow": {"model": path.name or "."}}, notes
