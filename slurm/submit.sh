#!/usr/bin/env bash
# Submits a sweep as a job array, and a job that merges its shards. Prints the two jobs' ids.
set -euo pipefail

if (($# < 3)); then
  echo "usage: submit.sh ARRAY FOLDER MODEL [FLAGS OF tightbit sweep…], with an ARRAY such as 1-8" >&2
  exit 2
fi
here=$(dirname "$0")
array=$1 folder=$2
shift 2
mkdir -p "$folder"

sweep=$(sbatch --parsable --array="$array" --output="$folder/shard-%a.log" "$here/sweep.sbatch" "$folder" "$@")
# After any outcome, so that the merge names a shard that failed instead of waiting for ever.
merge=$(sbatch --parsable --dependency="afterany:${sweep%%;*}" --output="$folder/merge.log" "$here/merge.sbatch" "$folder")
echo "${sweep%%;*} ${merge%%;*}"
