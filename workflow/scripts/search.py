from pbh_flyby.files.csv_tables import read_csv, write_csv
from pbh_flyby.files.snapshot_file import read_snapshot
from pbh_flyby.files.text import write_json
from pbh_flyby.pipeline.job import job
from pbh_flyby.ranging.sufficiency import check_enough_rows
from pbh_flyby.search.run import search

with job(snakemake) as settings:
    residuals = read_csv(snakemake.input.residuals)
    check_enough_rows(residuals, settings["refit"], snakemake.input.residuals)
    outcome = search(read_snapshot(snakemake.input.snapshot), residuals, settings)
    for name, table in outcome.tables.items():
        write_csv(snakemake.output[name], table)
    write_json(snakemake.output.result, outcome.result)
