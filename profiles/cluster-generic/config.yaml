# A profile for any scheduler that accepts a job script. The three commands below are Slurm's.
# For another scheduler, copy this folder and replace them.
executor: cluster-generic
jobs: 100
local-cores: 2
retries: 2
latency-wait: 60
seconds-between-status-checks: 5
# If this run is killed, the next run finds its jobs by their --comment.
cluster-generic-submit-cmd: >-
  sbatch --parsable --job-name={rule} --comment=rule_{rule} --output=.snakemake/job-%j.out
  --cpus-per-task={threads} --mem={resources.mem_mb} --time={resources.runtime}
# The status command receives what sbatch printed, which is ID or ID;CLUSTER. It must print success,
# running or failed. A job that squeue no longer lists has ended, so the command prints success, and
# Snakemake then checks that the job's outputs exist. If squeue fails, or gives a state that is not
# named below, the job counts as running, so that no job is submitted twice.
# The SQUEUE_* variables are unset first, because one such as SQUEUE_PARTITION can hide the job.
# Snakemake first tries this value as a file name, and crashes unless there is a / in its first 255
# characters. Keep one there if you edit the command.
cluster-generic-status-cmd: >-
  sh -c 'exec </dev/null; case $0 in *";"*) set -- --clusters="${0#*;}";; esac;
  unset $(env | grep -o "^SQUEUE_[A-Z0-9_]*");
  slurm_says=$(squeue -h -t all -o %T -j "${0%%;*}" "$@" 2>&1) &&
  slurm_says="$(echo "$slurm_says" | grep -x "[A-Z_]*" | tail -n 1)." ;
  case $slurm_says in COMPLETED.|.|*"Invalid job id"*) echo success;;
  FAILED.|CANCELLED.|TIMEOUT.|OUT_OF_MEMORY.|BOOT_FAIL.|DEADLINE.) echo failed;;
  *) echo running;; esac'
cluster-generic-cancel-cmd: cancel.sh
