"""``python -m rtfem`` is the command line."""

import sys

from rtfem.cli import program

sys.exit(program())
