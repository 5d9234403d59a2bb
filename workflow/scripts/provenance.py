from pbh_flyby.files.records import write_json
from pbh_flyby.pipeline.job import job
from pbh_flyby.reports.provenance import provenance

with job(snakemake):
    write_json(snakemake.output.provenance, provenance(snakemake.params.settings))
