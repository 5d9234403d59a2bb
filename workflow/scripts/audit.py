from pbh_flyby.ensemble.audit import audit
from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.parquet import read_settings
from pbh_flyby.files.response_file import read_response
from pbh_flyby.files.snapshot_file import read_snapshot
from pbh_flyby.pipeline.job import job

with job(snakemake):
    snapshot, response = (
        read_snapshot(snakemake.input.snapshot),
        read_response(snakemake.input.response),
    )
    table = snakemake.input.samples
    write_csv(snakemake.output.audit, audit(snapshot, response, table, read_settings(table)))
