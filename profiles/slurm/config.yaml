# A profile for Slurm. Add your partition and account in a copy of it, or on the command line:
#   --default-resources slurm_partition=NAME slurm_account=NAME
executor: slurm
jobs: 100
local-cores: 2
retries: 2
latency-wait: 60
# Unlike sacct, squeue also works on clusters that keep no accounting database.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
