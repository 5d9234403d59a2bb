from pbh_flyby.encounter.results import Reference
from pbh_flyby.encounter.study import study_encounter
from pbh_flyby.ephemeris.snapshot_file import read_snapshot
from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.records import read_json, write_json
from pbh_flyby.pipeline.job import job
from pbh_flyby.refit.model_files import read_model

with job(snakemake):
    snapshot = read_snapshot(snakemake.input.snapshot)
    reference = read_json(snakemake.input.reference, Reference)
    residuals, summary = study_encounter(snapshot, read_model(snakemake), reference)
    write_csv(snakemake.output.residuals, residuals)
    write_json(snakemake.output.summary, summary)
