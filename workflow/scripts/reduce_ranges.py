from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.pipeline.job import job
from pbh_flyby.ranging.reduction import reduce_ranges
from pbh_flyby.ranging.sufficiency import check_enough_rows

with job(snakemake) as settings:
    (file,) = settings["files"] or snakemake.input
    table = reduce_ranges(file, settings["min_sun_angle_deg"], settings["stations"])
    check_enough_rows(table, settings["refit"], file)
    write_csv(snakemake.output.residuals, table)
