#!/bin/bash
# The island study at equal particle steps, then at equal wall time: sbatch slurm/islands.sh [overrides]
#SBATCH --job-name=islands
#SBATCH --ntasks=8
#SBATCH --time=01:00:00
#SBATCH --output=mtsp-%x-%j.out
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
cd "$SLURM_SUBMIT_DIR" && source slurm/launch.sh || exit 2

grid_and_report +experiment=islands "$@" && grid_and_report +experiment=islands_time "$@"
