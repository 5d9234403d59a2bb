from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.snapshot_file import read_snapshot
from pbh_flyby.pipeline.job import job
from pbh_flyby.reports.comparison import compare
from pbh_flyby.reports.gather import gather

with job(snakemake) as settings:
    files = dict(snakemake.input.items())
    snapshot = read_snapshot(files.pop("snapshot"))
    write_csv(snakemake.output.comparison, compare(snapshot, gather(files), **settings))
