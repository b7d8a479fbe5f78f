"""The PETSc options that rtfem sets, unless the user has."""

from collections.abc import Iterator
from contextlib import contextmanager

from rtfem.base.errors import InputError
from rtfem.base.petsc import PETSc
from rtfem.solvers.cost import MatrixProfile

TOLERANCE = 1e-9  # of an iterative solve
_THIN = 1e3  # the anisotropy beyond which point smoothers stall
FACTORISING = ("cholesky", "lu", "redundant", "svd", "qr")
_CHOOSING = ("ksp_type", "pc_type", "pc_factor_mat_solver_type")


def solver_is_chosen() -> bool:
    return any(PETSc.Options().hasName(name) for name in _CHOOSING)


def chosen_kind() -> str | None:
    """The kind of solver that the user's options imply, which our defaults must then suit."""
    given = PETSc.Options()
    if given.hasName("pc_type"):
        return "direct" if given.getString("pc_type") in FACTORISING else "iterative"
    if given.hasName("pc_factor_mat_solver_type") or given.getString("ksp_type", "") == "preonly":
        return "direct"
    return None


def factorisation(profile: MatrixProfile, symmetric: bool, margin: int) -> dict[str, object]:
    """`margin` is MUMPS's workspace, in per cent above its own estimate."""
    factorises = PETSc.Options().getString("pc_type", "lu") in ("cholesky", "lu")
    return {
        "ksp_type": "preonly",
        "ksp_rtol": TOLERANCE,
        "pc_type": "cholesky" if symmetric else "lu",
        **({"pc_factor_mat_solver_type": "mumps"} if factorises else {}),
        # Minimum fill is quickest to find in a plane; a solid needs dissection, by METIS.
        "mat_mumps_icntl_7": 5 if profile.is_solid else 2,
        "mat_mumps_icntl_14": margin,
    }


def multigrid(profile: MatrixProfile, symmetric: bool, iterations: int) -> dict[str, object]:
    for_thin_cells = {
        "pc_gamg_threshold_scale": 0.0,
        "mg_levels_pc_type": "bjacobi",
        "mg_levels_sub_pc_type": "icc" if symmetric else "ilu",
    }
    # Chebyshev's smoother and the smoothing of aggregates both take the spectrum to be real.
    for_any_matrix = {
        "ksp_type": "gmres",
        "ksp_gmres_restart": 60,
        "mg_levels_ksp_type": "richardson",
        "pc_gamg_agg_nsmooths": 0,
        **for_thin_cells,
    }
    return {
        "ksp_type": "cg",
        "ksp_rtol": TOLERANCE,
        "ksp_atol": 0,
        "ksp_max_it": iterations,
        "pc_type": "gamg",
        "pc_gamg_threshold": 0.02,
        **(for_thin_cells if profile.anisotropy > _THIN else {}),
        **({} if symmetric else for_any_matrix),
    }


def two_levels(iterations: int) -> dict[str, object]:
    """For a coarse level of stacks. Incomplete Cholesky is nearly exact along each."""
    return {
        "ksp_type": "cg",
        "ksp_rtol": TOLERANCE,
        "ksp_atol": 0,
        "ksp_max_it": iterations,
        "pc_mg_galerkin": "both",
        "mg_levels_ksp_max_it": 1,
        "mg_levels_pc_type": "bjacobi",
        "mg_levels_sub_pc_type": "icc",
        "mg_coarse_pc_type": "cholesky",
        "mg_coarse_pc_factor_mat_solver_type": "mumps",
    }


def refuse_symmetric_methods() -> None:
    """For a matrix that is not symmetric, of which they would read one half."""
    for name, methods in (("ksp_type", ("cg", "cr", "minres")), ("pc_type", ("cholesky", "icc"))):
        if (chosen := PETSc.Options().getString(name, "")) in methods:
            raise InputError(
                f"-{name} {chosen} needs a symmetric matrix, and this model's is not. "
                "Leave that option out."
            )


@contextmanager
def by_default(defaults: dict[str, object]) -> Iterator[None]:
    """Set those of these options that the user has not, for the length of the block."""
    options = PETSc.Options()
    added = [name for name in defaults if not options.hasName(name)]
    for name in added:
        options[name] = defaults[name]
    try:
        yield
    finally:
        for name in added:
            del options[name]
