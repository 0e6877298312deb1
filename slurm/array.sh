#!/bin/bash
# Any experiment as a job array: sbatch --array=0-15 slurm/array.sh +experiment=NAME [overrides]
# The tasks share one output folder, and the last to finish builds the report.
#SBATCH --job-name=array
#SBATCH --array=0-3
#SBATCH --ntasks=2
#SBATCH --threads-per-core=1
#SBATCH --time=02:00:00
#SBATCH --output=mtsp-%x-%A_%a.out
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
source slurm/launch.sh || { echo "error: submit from the project's folder, or give it as --chdir." >&2; exit 2; }

step=${SLURM_ARRAY_TASK_STEP:-1}
if (((SLURM_ARRAY_TASK_MAX - SLURM_ARRAY_TASK_MIN) / step + 1 != SLURM_ARRAY_TASK_COUNT)); then
    echo "error: --array must be one range, such as 0-15. Submit all of it again: finished runs are kept." >&2
    exit 2
fi
grid_and_report "$@" shard.index=$(((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN) / step)) shard.count="$SLURM_ARRAY_TASK_COUNT"
