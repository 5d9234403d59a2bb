from pbh_flyby.ensemble.audit import audit
from pbh_flyby.ephemeris.snapshot_file import read_snapshot
from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.parquet import column_reader, read_settings
from pbh_flyby.pipeline.job import job
from pbh_flyby.refit.model_files import read_model

with job(snakemake):
    snapshot, table = read_snapshot(snakemake.input.snapshot), snakemake.input.samples
    mass_g = read_settings(table)["base_mass_g"]
    report = audit(snapshot, read_model(snakemake), column_reader(table), mass_g, table)
    write_csv(snakemake.output.audit, report)
