#!/bin/sh
# Cancels Slurm jobs. Each argument is a job as sbatch printed it: ID, or ID;CLUSTER.
for job; do
    case $job in
    *";"*) scancel --clusters="${job#*;}" "${job%%;*}" & ;;
    *) scancel "$job" & ;;
    esac
done
wait
