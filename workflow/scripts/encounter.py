from pbh_flyby.dynamics.encounter import study_encounter
from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.response_file import read_response
from pbh_flyby.files.snapshot_file import read_snapshot
from pbh_flyby.files.text import write_json
from pbh_flyby.pipeline.job import job

with job(snakemake) as settings:
    snapshot, response = (
        read_snapshot(snakemake.input.snapshot),
        read_response(snakemake.input.response),
    )
    residuals, summary = study_encounter(snapshot, response, **settings)
    write_csv(snakemake.output.residuals, residuals)
    write_json(snakemake.output.summary, summary)
