#!/bin/sh
# Cancels Slurm jobs. Each argument is a job as sbatch printed it: ID, or ID;CLUSTER.
# A variable such as SCANCEL_PARTITION would keep a job from being cancelled.
unset $(env | grep -o '^SCANCEL_[A-Z0-9_]*')
for job; do
    case $job in
    *";"*) scancel --clusters="${job#*;}" "${job%%;*}" & ;;
    *) scancel "$job" & ;;
    esac
done
wait
