# The one place for your cluster's modules and MPI. docs/cluster.md explains the choices.

# module load python/3.11 openmpi

PYTHON=${MTSP_PYTHON:-$PWD/.venv/bin/python}

# For MPICH (the wheel included) and Intel MPI: --mpi=pmi2. For Open MPI: --mpi=pmix.
# -K ends the job at once if a rank dies.
LAUNCHER=(srun -K --mpi=pmi2)
