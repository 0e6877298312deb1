#!/bin/bash
# The speed-up study on the job's cores, then its report: sbatch [--ntasks=16] slurm/speedup.sh [overrides]
#SBATCH --job-name=speedup
#SBATCH --nodes=1
#SBATCH --ntasks=8
#SBATCH --threads-per-core=1
#SBATCH --time=00:30:00
#SBATCH --output=mtsp-%x-%j.out
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
source slurm/launch.sh || { echo "error: submit from the project's folder, or give it as --chdir." >&2; exit 2; }

grid_and_report +experiment=speedup "$@"
