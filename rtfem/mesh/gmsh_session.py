"""A quiet, repeatable gmsh model that leaves the rest of the process as it was."""

import ctypes
import locale
import signal
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from rtfem.base.errors import InputError

_SIGACTION_BYTES = 512  # more than `struct sigaction` takes on any platform
_OPTIONS = {"General.Terminal": 0, "General.NumThreads": 1, "General.AbortOnError": 2}


@contextmanager
def gmsh_session() -> Iterator[Any]:
    """The `gmsh` module, with an empty current model and default options.

    It prints nothing and raises its errors as plain `Exception`. If the caller has gmsh
    running already, their models and options are there again afterwards.
    """
    gmsh = import_gmsh()
    with ExitStack() as stack:
        if gmsh.isInitialized():
            stack.enter_context(_setting_aside(gmsh))
        else:
            stack.callback(locale.setlocale, locale.LC_ALL, locale.setlocale(locale.LC_ALL))
            with _keeping_signal_handlers():
                gmsh.initialize([], readConfigFiles=False, interruptible=False)
            stack.callback(gmsh.finalize)
        for name, value in _OPTIONS.items():
            gmsh.option.setNumber(name, value)
        gmsh.parser.clear()
        gmsh.model.add("rtfem")
        stack.callback(gmsh.model.remove)
        yield gmsh


def import_gmsh() -> Any:
    """The `gmsh` module, or an error that says what to install."""
    try:
        import gmsh
    except ImportError:
        raise InputError("meshing needs gmsh. Install it: pip install gmsh") from None
    except OSError as error:
        raise InputError(
            f"gmsh cannot start: {error}. Install the system libraries that it needs. On Debian "
            "and Ubuntu: apt-get install libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 "
            "libxinerama1 libgomp1"
        ) from None
    return gmsh


@contextmanager
def _keeping_signal_handlers() -> Iterator[None]:
    """gmsh resets handlers as it starts, among them some that Python does not know of."""
    sigaction = ctypes.CDLL(None).sigaction
    saved = {int(n): ctypes.create_string_buffer(_SIGACTION_BYTES) for n in signal.Signals}
    for number, action in saved.items():
        sigaction(number, None, action)
    try:
        yield
    finally:
        for number, action in saved.items():
            sigaction(number, action, None)


@contextmanager
def _setting_aside(gmsh: Any) -> Iterator[None]:
    """Keep the current model, options, script variables and views of a running gmsh."""
    model, views = gmsh.model.getCurrent(), set(gmsh.view.getTags())
    numbers = {name: gmsh.parser.getNumber(name) for name in gmsh.parser.getNames()}
    strings = {name: gmsh.parser.getString(name) for name in numbers}
    verbosity = gmsh.option.getNumber("General.Verbosity")
    terminal = gmsh.option.getNumber("General.Terminal")
    with tempfile.TemporaryDirectory() as folder:
        options = str(Path(folder, "saved.opt"))
        gmsh.option.setNumber("General.Verbosity", 0)
        gmsh.write(options)
        gmsh.option.restoreDefaults()
        try:
            yield
        finally:
            for view in set(gmsh.view.getTags()) - views:
                gmsh.view.remove(view)
            gmsh.option.restoreDefaults()
            gmsh.option.setNumber("General.Verbosity", 0)
            gmsh.parser.parse(options)
            gmsh.parser.clear()
            for name, values in numbers.items():
                if len(values):
                    gmsh.parser.setNumber(name, values)
                elif strings[name]:
                    gmsh.parser.setString(name, strings[name])
            gmsh.model.setCurrent(model)
            gmsh.option.setNumber("General.Terminal", terminal)
            gmsh.option.setNumber("General.Verbosity", verbosity)
