"""MODFLOW models: their files as arrays, and MODFLOW's own equations. No DOLFINx and no PETSc."""
