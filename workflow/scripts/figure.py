from pbh_flyby.figures.render import render
from pbh_flyby.pipeline.job import job

with job(snakemake):
    inputs = dict(snakemake.input.items())
    render(snakemake.params.module, inputs, snakemake.output.png, snakemake.output.pdf)
