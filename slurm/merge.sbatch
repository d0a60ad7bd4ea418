#!/usr/bin/env bash
# Joins the shards that sweep.sbatch wrote into FOLDER/sweep.json and FOLDER/sweep.csv:
#   sbatch --dependency=afterany:ARRAY_JOB merge.sbatch FOLDER
#SBATCH --job-name=tightbit-merge
set -eu

folder=${1:?name the folder of the shards}
tightbit merge "$folder"/shard-*.json --out "$folder/sweep.json" --csv "$folder/sweep.csv"
