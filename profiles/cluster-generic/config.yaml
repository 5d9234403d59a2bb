# Any scheduler that takes a job script. These commands are Slurm's; replace them in a copy.
executor: cluster-generic
jobs: 100
local-cores: 2
retries: 2
latency-wait: 60
seconds-between-status-checks: 5
cluster-generic-submit-cmd: >-
  sbatch --parsable --job-name={rule} --output=.snakemake/job-%j.out
  --cpus-per-task={threads} --mem={resources.mem_mb} --time={resources.runtime}
# It is handed the job's id, and must print success, running or failed.
cluster-generic-status-cmd: >-
  sh -c 'case $(squeue -h -t all -o %T -j "$0") in COMPLETED) echo success;;
  PENDING|CONFIGURING|RUNNING|COMPLETING|SUSPENDED|REQUEUED) echo running;; *) echo failed;; esac'
cluster-generic-cancel-cmd: scancel
