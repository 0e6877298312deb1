#!/bin/bash
# The island study at equal particle steps, then at equal wall time: sbatch slurm/islands.sh [overrides]
#SBATCH --job-name=islands
#SBATCH --ntasks=8
#SBATCH --threads-per-core=1
#SBATCH --time=01:00:00
#SBATCH --output=mtsp-%x-%j.out
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
source slurm/launch.sh || { echo "error: submit from the project's folder, or give it as --chdir." >&2; exit 2; }

grid_and_report +experiment=islands "$@" && grid_and_report +experiment=islands_time "$@"
