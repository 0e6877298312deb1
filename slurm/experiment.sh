#!/bin/bash
# Any experiment, then its report: sbatch slurm/experiment.sh +experiment=NAME [overrides]
#SBATCH --job-name=experiment
#SBATCH --ntasks=8
#SBATCH --threads-per-core=1
#SBATCH --time=02:00:00
#SBATCH --output=mtsp-%x-%j.out
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
source slurm/launch.sh || { echo "error: submit from the project's folder, or give it as --chdir." >&2; exit 2; }

grid_and_report "$@"
