#!/bin/bash
# Solves a case on a Slurm cluster. Activate rtfem's environment, which the job inherits, and:
#   sbatch demos/slurm.sh case.toml [more arguments for rtfem solve]
# For a large mesh, first run `rtfem mesh aquifer.msh --out aquifer.xdmf` and name that file in
# the case: all ranks then read their own part of it.

#SBATCH --job-name=rtfem
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=16
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=00:30:00

set -euo pipefail
: "${1:?give a case file: sbatch demos/slurm.sh case.toml}"

# Rank 0 compiles the forms and the others load them, so all nodes must see this folder.
export XDG_CACHE_HOME=${XDG_CACHE_HOME:-${SCRATCH:-$HOME}/.cache}
export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}

# Some versions of Slurm set SLURM_NTASKS only for --ntasks, and not for --ntasks-per-node.
ranks=${SLURM_NTASKS:-$((${SLURM_JOB_NUM_NODES:-1} * ${SLURM_NTASKS_PER_NODE:-1}))}

# The environment's own mpirun takes the nodes from Slurm. With a DOLFINx that was built on the
# cluster's MPI, use `srun rtfem solve "$@"` instead.
mpirun -n "$ranks" rtfem solve "$@"
