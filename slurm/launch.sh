# Sourced by the batch scripts: run a grid, requeue near the time limit, and build the report at the end.

# Under --export=NONE, steps would not get what site.sh and this file set.
export SLURM_EXPORT_ENV=ALL
# A job that was submitted from an interactive step has that step's variables.
for name in ${!PMI_@} ${!PMIX_@} ${!SLURM_PTY_@} ${!SLURM_STEP@} ${!SLURM_CPU_BIND@}; do
    [[ $name == *_MCA_* ]] || unset "$name"
done
# srun refuses two kinds of memory request, as in a job that another has submitted. Without any, a step has the job's.
megabytes_a_core=$SLURM_MEM_PER_CPU
unset ${!SLURM_MEM_PER_@}
# From 22.05 to 23.02, srun does not inherit --cpus-per-task.
[[ $SLURM_CPUS_PER_TASK ]] && export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK

source slurm/site.sh
# mpirun starts one helper a node through srun, and all ranks would inherit that helper's single core.
[[ ${LAUNCHER[0]##*/} == srun ]] || export SLURM_CPU_BIND=none
command -v "$PYTHON" >/dev/null || { echo "error: no Python at $PYTHON. Run 'make install', or edit slurm/site.sh." >&2; exit 2; }

runner=runners.grid warned= cancelled= child= outcome= saved_in_job=0
# Rank 0 watches the file. A signal would end some launchers, such as Intel's mpirun.
trap 'warned=1; [[ $child && ! -s $outcome ]] && echo SIGUSR1 >>"$outcome"' USR1
trap 'cancelled=1' TERM

# An array's last task shares its plain id with the whole array.
job() { echo "${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}"; }

# The scripts ask for no memory, since sbatch would then refuse a user's --mem. So a job whose site gives a core
# too little for a rank goes back into the queue once, and asks for more.
if ((${megabytes_a_core:-500} < 500 && ${SLURM_RESTART_COUNT:-0} == 0)); then
    echo "A core has only $megabytes_a_core MB: requeueing with 1 GB. --mem-per-cpu=1G would save this wait."
    trap '' TERM  # which the requeue sends to this script and its commands
    if scontrol requeuehold "$(job)"; then
        scontrol update job="$(job)" MinMemoryCPU=1024
        scontrol release "$(job)"
        exit 75
    fi
    trap 'cancelled=1' TERM
fi

# campaign OVERRIDE...: runs the module $runner, and sets $folder.
# Returns 0 if the runs are complete and 1 if some failed; otherwise exits.
campaign() {
    local code= saved=0 launcher_code=75
    outcome=$(mktemp -p "$PWD" .mtsp-outcome.XXXXXX) || exit 2
    if [[ ! $warned && ! $cancelled ]]; then
        MTSP_OUTCOME_FILE=$outcome "${LAUNCHER[@]}" "$PYTHON" -m "$runner" "$@" &
        child=$!
        [[ $warned ]] && echo SIGUSR1 >>"$outcome"
        # A trapped signal ends a wait, so wait again while the launcher lives.
        while wait $child; launcher_code=$?; kill -0 $child 2>/dev/null; do :; done
        child=
    fi
    read -r code saved folder <"$outcome"
    rm -f "$outcome"
    [[ $code == SIGUSR1 ]] && code=
    saved_in_job=$((saved_in_job + ${saved:-0}))
    [[ $code == 0 || $code == 1 ]] && return "$code"
    if is_preempted; then
        echo "Preempted: requeueing."
        scontrol requeue "$(job)"
    elif [[ $warned && ! $cancelled ]]; then
        requeue
    fi
    exit "${code:-$launcher_code}"
}

requeue() {
    if ((saved_in_job == 0)); then
        echo "Not requeued: no run finished or saved a checkpoint in this job's time. Submit again with a longer --time." >&2
    elif [[ $(squeue -h -j "$(job)" -o %T) == RUNNING ]]; then
        echo "Near the time limit: requeueing."
        scontrol requeue "$(job)"
    fi
}

# With a GraceTime, Slurm sends TERM first, and takes a job that then exits for one that has ended.
is_preempted() {
    [[ $(scontrol show job "$(job)" 2>/dev/null) =~ JobState=RUNNING.*[[:space:]]PreemptTime=[0-9] ]]
}

# The report, if every run is done and no other job has built it.
report() { "$PYTHON" -m analysis --once "$folder" || { is_preempted && scontrol requeue "$(job)"; return 1; }; }

# grid_and_report OVERRIDE...
grid_and_report() { campaign "$@" && report; }
