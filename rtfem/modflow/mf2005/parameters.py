"""Parameters, and the multiplier arrays, zone arrays and values that they draw on.

An array is the sum over its parameters' clusters of value × multiplier, within the cluster's zones.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.modflow.mf2005.model import Model
from rtfem.modflow.mf2005.text import InputFile

_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}


@dataclass(frozen=True)
class Cluster:
    """Where an array's parameter applies."""

    layer: int  # from 1; 0 for recharge and evapotranspiration
    multiplier: Floats | float
    zones: Floats | None
    zone_numbers: tuple[int, ...]


@dataclass(frozen=True)
class Parameter[T]:
    """A named value, and the clusters, rows or segments that it scales."""

    kind: str
    value: float
    instances: dict[str, T]  # under "" if it has none


def read_shared_data(model: Model) -> None:
    """Put the contents of MULT, ZONE and PVAL into `model`."""
    for kind in filter(model.names.has, ("mult", "zone", "pval")):
        file = model.names.package(kind)
        for _ in range(int(file.values(1, "the number of entries")[0])):
            row = file.words("its entries")
            if kind == "pval":
                model.parameter_values[row[0][:10]] = file.number(row, 1, row[0])
            elif kind == "zone":
                model.zones[row[0][:10]] = model.integers(file, f"the zone array {row[0]}")
            elif row[1:2] == ["function"]:
                model.multipliers[row[0][:10]] = _function(model, file, row[0])
            else:
                model.multipliers[row[0][:10]] = model.array(file, f"the multiplier {row[0]}")


def parameter_count(file: InputFile) -> int:
    """The number in the optional line PARAMETER."""
    if file.next_word() != "parameter":
        return 0
    return int(file.number(file.words("PARAMETER"), 1, "PARAMETER"))


def read_parameters[T](
    model: Model, file: InputFile, count: int, read_instance: Callable[[int], T]
) -> dict[str, Parameter[T]]:
    """`count` definitions by name. `read_instance` reads a given number of clusters or rows."""
    parameters = {}
    for _ in range(count):
        row = file.words("the parameters")
        what = f"the parameter {row[0]}"
        value, size = file.number(row, 2, what), int(file.number(row, 3, what))
        if row[4:5] == ["instances"]:
            instances = {
                file.words(what)[0][:10]: read_instance(size)
                for _ in range(int(file.number(row, 5, what)))
            }
        else:
            instances = {"": read_instance(size)}
        value = model.parameter_values.get(row[0][:10], value)
        parameters[row[0][:10]] = Parameter(row[1], value, instances)
    return parameters


def read_array_parameters(
    model: Model, file: InputFile, count: int, layered: bool
) -> dict[str, Parameter[list[Cluster]]]:
    """`count` definitions of arrays by name. If `layered`, each cluster starts with its layer."""

    def cluster() -> Cluster:
        row = file.words("a parameter's clusters")
        layer = int(file.number(row, 0, "a cluster")) if layered else 0
        if len(row := row[layered:]) < 2:
            raise file.lacks("a cluster")
        numbers = takewhile(lambda word: word.lstrip("-").isdigit() and int(word), row[2:12])
        return Cluster(
            layer,
            1.0 if row[0] == "none" else _named(file, model.multipliers, row[0], "multiplier"),
            None if row[1] == "all" else _named(file, model.zones, row[1], "zone array"),
            tuple(map(int, numbers)),
        )

    return read_parameters(model, file, count, lambda size: [cluster() for _ in range(size)])


def read_in_use[T](
    file: InputFile, parameters: dict[str, Parameter[T]], count: int
) -> list[tuple[float, T]]:
    """The value and the instance of each of the `count` parameters that the next lines name."""
    used = []
    for _ in range(count):
        row = [*file.words("the parameters in use"), ""]
        parameter = _named(file, parameters, row[0], "parameter")
        name = "" if "" in parameter.instances else row[1]
        used.append((parameter.value, _named(file, parameter.instances, name, "instance")))
    return used


def summed_clusters(model: Model, used: list[tuple[float, list[Cluster]]], layer: int) -> Floats:
    """One layer's array, from parameters' values and clusters."""
    total = np.zeros(model.shape[1] * model.shape[2])
    for value, clusters in used:
        for cluster in clusters:
            if cluster.layer == layer:
                zones = cluster.zones
                inside = True if zones is None else np.isin(zones, cluster.zone_numbers)
                total += np.where(inside, value * cluster.multiplier, 0)
    return total


def _function(model: Model, file: InputFile, name: str) -> Floats:
    """A multiplier made of earlier ones, from left to right."""
    row = file.words(f"the multiplier {name}")
    result = _named(file, model.multipliers, row[0], "multiplier")
    for operator, operand in zip(row[1::2], row[2::2], strict=False):
        if operator not in _OPERATORS:
            break
        with np.errstate(divide="ignore", invalid="ignore"):  # it may be so in inactive cells
            other = _named(file, model.multipliers, operand, "multiplier")
            result = _OPERATORS[operator](result, other)
    return result


def _named[T](file: InputFile, known: dict[str, T], name: str, what: str) -> T:
    """MODFLOW keeps ten letters of a name."""
    if name[:10] not in known:
        raise file.error(f"names the {what} '{name}', which is not defined")
    return known[name[:10]]
