from pbh_flyby.engine.baseline_file import read_baseline
from pbh_flyby.engine.panels import build_response
from pbh_flyby.engine.response_file import write_response
from pbh_flyby.pipeline.job import job

with job(snakemake):
    write_response(snakemake.output.response, build_response(*read_baseline(snakemake.input)))
