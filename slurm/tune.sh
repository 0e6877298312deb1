#!/bin/bash
# A tuning study, then its report: sbatch slurm/tune.sh tune.algorithm=hapso '+tune.space.alpha=[0.0,1.0]'
#SBATCH --job-name=tune
#SBATCH --ntasks=8
#SBATCH --threads-per-core=1
#SBATCH --time=02:00:00
#SBATCH --output=mtsp-%x-%j.out
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
source slurm/launch.sh || { echo "error: submit from the project's folder, or give it as --chdir." >&2; exit 2; }

runner=runners.tune
campaign "$@" && report
