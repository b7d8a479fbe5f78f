"""Which discretisation serves which kind of model."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from rtfem.base.errors import InputError
from rtfem.solvers.protocols import Discretisation

#: By the name of a model's class: the module whose `discretise` takes it. Each loads on use.
DISCRETISERS = {"Model": "rtfem.fem.discretise", "ModflowModel": "rtfem.modflow.discretise"}


def discretise(model: Any, warn: Callable[[str], None]) -> Discretisation:
    """Collective. Whatever is wrong with the model is found here, before any solve."""
    for kind in type(model).__mro__:
        if kind.__name__ in DISCRETISERS:
            return import_module(DISCRETISERS[kind.__name__]).discretise(model, warn)
    raise InputError(f"give a {' or a '.join(DISCRETISERS)}, not a {type(model).__name__}.")
