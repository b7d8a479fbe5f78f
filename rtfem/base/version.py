"""The version of rtfem."""

VERSION = "0.1.0"
