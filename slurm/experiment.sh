#!/bin/bash
# Any experiment, then its report: sbatch slurm/experiment.sh +experiment=NAME [overrides]
#SBATCH --job-name=experiment
#SBATCH --ntasks=8
#SBATCH --time=02:00:00
#SBATCH --output=mtsp-%x-%j.out
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
cd "$SLURM_SUBMIT_DIR" && source slurm/launch.sh || exit 2

grid_and_report "$@"
