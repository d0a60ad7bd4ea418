#!/usr/bin/env bash
# One shard of a sweep for each task of a job array:
#   sbatch --array=1-8 sweep.sbatch FOLDER MODEL [FLAGS OF tightbit sweep…]
# FOLDER must exist, on a file system that the nodes share, and `tightbit` must be on the PATH.
#SBATCH --job-name=tightbit-sweep
#SBATCH --requeue
#SBATCH --open-mode=append
set -u

MOST_RESTARTS=3
folder=${1:?name the folder for the shards}
shift

tightbit sweep "$@" --shard slurm --out "$folder/shard-${SLURM_ARRAY_TASK_ID:-}.json"
status=$?

# Slurm requeues after preemption or a node's failure, but not when a signal ends the program alone.
if ((status > 128 && ${SLURM_RESTART_COUNT:-0} < MOST_RESTARTS)); then
  echo "Ended by signal $((status - 128)); requeuing." >&2
  scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
fi
exit "$status"
