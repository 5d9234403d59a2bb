from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.pipeline.job import job
from pbh_flyby.ranging.reduction import reduce_ranges
from pbh_flyby.ranging.sufficiency import check_enough_rows

with job(snakemake) as settings:
    refit = settings.pop("refit")
    table = reduce_ranges(snakemake.input.ranges, **settings)
    check_enough_rows(table, refit, snakemake.input.ranges)
    write_csv(snakemake.output.residuals, table)
