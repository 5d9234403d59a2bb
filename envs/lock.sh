#!/bin/sh
# Writes the pip locks and the conda file from pyproject.toml. Needs uv.
set -eu
cd "$(dirname "$0")"
lock() {
    uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
        ../pyproject.toml "$@"
}
lock --output-file requirements.txt
lock --extra ranging --extra dev --extra docs --constraints requirements.txt --output-file requirements-dev.txt
# Apart, because Snakemake imports every installed plugin, and Slurm's slows each start by half.
lock --all-extras --constraints requirements-dev.txt --output-file requirements-cluster.txt
{
    echo "# The environment of each job under --sdm conda. It has the pins of requirements.txt."
    printf 'name: pbh-flyby\nchannels:\n  - conda-forge\n'
    printf 'dependencies:\n  - python=3.11\n  - pip\n  - pip:\n'
    sed 's/.*/      - "&"/' requirements.txt
} >environment.yaml
