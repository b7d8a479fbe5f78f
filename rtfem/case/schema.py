"""Checks a table of a case file against the keys that it may have."""

from typing import Annotated, Any

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StrictStr,
    ValidationError,
    model_validator,
)

from rtfem.base.errors import InputError, choices

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Text = StrictStr | None
_KINDS = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "string": "text in quotes",
    "bool": "true or false",
    "list": "a list in square brackets",
    "dict": "a table",
    "model": "a table",
}


class _UnknownKey(ValueError):
    pass


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise _UnknownKey(f"unknown key '{key}'. {choices(key, cls.model_fields, 'keys')}")
        return given

    def given(self, *keys: str) -> list[str]:
        """Those of these keys that the file states."""
        return [key for key in keys if key in self.model_fields_set]


def validated[T: Table](kind: type[T], given: Any, key: str = "") -> T:
    """A table of this kind, or an error about its first fault."""
    try:
        return kind.model_validate(given)
    except ValidationError as failure:
        error = failure.errors()[0]
    path = ".".join(filter(None, [key, *map(str, error["loc"])]))
    if error["type"] == "value_error":
        raise InputError(f"{path + ': ' if path else ''}{error['ctx']['error']}")
    if error["type"] == "missing":
        raise InputError(f"{path} is missing. Add it.")
    wanted = _KINDS.get(error["type"].split("_")[0], "something else")
    raise InputError(f"{path} must be {wanted}, not {error['input']!r:.60}.")
