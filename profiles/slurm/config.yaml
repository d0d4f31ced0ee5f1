# The cases go out as up to `jobs` jobs, each with its own estimates of cores, memory and time.
# The small rules run locally.
executor: slurm
jobs: 16
# The most workers in one job; --cores takes more, up to a node's size.
cores: 2
local-cores: 2
# A job that runs out of time or memory, or loses its node, carries on in another with more.
retries: 2
latency-wait: 60
# Works with and without Slurm's accounting database.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
# Otherwise a job's command passes through one shell more, inside double quotes.
slurm-pass-command-as-script: true
default-resources:
  mem_mb: 2000
  runtime: 60
  # slurm_account: my-account
  # slurm_partition: my-partition
