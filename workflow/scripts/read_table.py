from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.snapshot_file import read_snapshot
from pbh_flyby.pipeline.job import job
from pbh_flyby.ranging.sufficiency import check_enough_rows
from pbh_flyby.ranging.table import read_table

with job(snakemake) as settings:
    snapshot, (file,) = read_snapshot(snakemake.input.snapshot), settings["files"]
    table = read_table(file, snapshot.names, snapshot.epoch_jd)
    check_enough_rows(table, settings["refit"], file)
    write_csv(snakemake.output.residuals, table)
