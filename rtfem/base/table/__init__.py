"""The one reader of tables, as people type them and as spreadsheets and loggers save them."""

from rtfem.base.table.table import Table, read_table

__all__ = ["Table", "read_table"]
