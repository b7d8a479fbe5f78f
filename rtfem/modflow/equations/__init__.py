"""MODFLOW's equations as a residual and its exact Jacobian."""

from rtfem.modflow.equations.system import Equations

__all__ = ["Equations"]
