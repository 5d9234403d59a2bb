from pbh_flyby.ensemble.audit import audit
from pbh_flyby.ephemeris.snapshot_file import read_snapshot
from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.parquet import column_reader, read_settings
from pbh_flyby.pipeline.job import job
from pbh_flyby.refit.model_files import read_model

with job(snakemake):
    snapshot, table = read_snapshot(snakemake.input.snapshot), snakemake.input.samples
    settings = read_settings(table)
    mass_g, radius_au = settings["base_mass_g"], settings.get("radius_au", 0.0)
    report = audit(snapshot, read_model(snakemake), column_reader(table), mass_g, table, radius_au)
    write_csv(snakemake.output.audit, report)
