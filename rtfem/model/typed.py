"""The tables of the case file from which a model was read, as they were typed."""

from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

#: By the model itself, so that a variant of it has none: they would be false.
AS_TYPED: WeakKeyDictionary[Any, Sequence[tuple[str, str]]] = WeakKeyDictionary()
