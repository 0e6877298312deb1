#!/bin/bash
# The paper's Table 5, then its report. From the project's folder: sbatch slurm/table5.sh [overrides]
#SBATCH --job-name=table5
#SBATCH --ntasks=8
#SBATCH --threads-per-core=1
#SBATCH --time=00:30:00
#SBATCH --output=mtsp-%x-%j.out
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
source slurm/launch.sh || { echo "error: submit from the project's folder, or give it as --chdir." >&2; exit 2; }

grid_and_report +experiment=table5 "$@"
