# Add your partition and account in a copy, or on the command line:
#   --default-resources slurm_partition=NAME slurm_account=NAME
executor: slurm
jobs: 100
local-cores: 2
retries: 2
latency-wait: 60
# squeue also works on clusters that keep no accounting database.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
