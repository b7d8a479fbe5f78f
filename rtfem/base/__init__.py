"""What every layer needs: errors, MPI, PETSc and safe writes."""
