"""What the package offers, found by looking."""

from importlib import import_module
from pkgutil import iter_modules

import rtfem.case
from rtfem.case.schema import Table


def case_keys():
    """The keys of each table of a case file."""
    for module in iter_modules(rtfem.case.__path__):
        import_module(f"rtfem.case.{module.name}")
    tables = [Table]
    for table in tables:
        tables += table.__subclasses__()
    return {table.__name__: set(table.model_fields) for table in tables}
