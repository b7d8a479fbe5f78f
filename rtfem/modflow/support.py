"""The record of what a reader leaves out, so that nothing is dropped in silence."""

from collections.abc import Iterable

from rtfem.base.errors import InputError, choices


class Unsupported(InputError):
    """A model uses something that bears on the flow and that rtfem does not simulate.

    Attributes
    ----------
    names : tuple of str
        What to list in `ignore` to go on without it.
    """

    def __init__(self, message: str, names: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.names = names


class Support:
    """Collects what is refused, ignored, approximated or passed over while a model is read.

    Parameters
    ----------
    ignore : iterable of str
        Names of packages, types of package and options to leave out, in any letter case.
    """

    def __init__(self, ignore: Iterable[str] = ()) -> None:
        names = [ignore] if isinstance(ignore, str) else ignore
        self._ignore = [name.strip().lower() for name in names]
        self._met: dict[str, None] = {}
        self._refused: dict[str, str] = {}
        self.ignored: tuple[str, ...] = ()
        self.notes: tuple[str, ...] = ()
        self.approximations: tuple[str, ...] = ()

    def wanted(self, *names: str) -> bool:
        """Whether to read a part of the model that goes by any of `names`."""
        self._met.update(dict.fromkeys(names))
        asked = [name for name in names if name in self._ignore]
        self.ignored = tuple(dict.fromkeys([*self.ignored, *asked]))
        return not asked

    def refuse(self, name: str, why: str) -> None:
        """Record that `name` cannot be simulated, unless it is ignored. `why` is a sentence."""
        if self.wanted(name):
            self._refused.setdefault(name, why)

    def note(self, sentence: str) -> None:
        """Record something that is passed over and changes no flow."""
        self.notes = tuple(dict.fromkeys([*self.notes, sentence]))

    def approximate(self, sentence: str) -> None:
        """Record a departure from MODFLOW that may change the answer."""
        self.approximations = tuple(dict.fromkeys([*self.approximations, sentence]))

    def check(self) -> None:
        """Raise one error for all that was refused, or for an ignored name that is not there."""
        for name in self._ignore:
            if name not in self._met:
                raise InputError(
                    f"`ignore` names '{name}', which the model does not use. "
                    + choices(name, self._met)
                )
        if self._refused:
            listed = ", ".join(f'"{name}"' for name in [*self.ignored, *self._refused])
            raise Unsupported(
                " ".join(self._refused.values())
                + f" To go on without {'it' if len(self._refused) == 1 else 'them'},"
                + f" give ignore = [{listed}].",
                tuple(self._refused),
            )
