from pbh_flyby.encounter.checks import check_integrators
from pbh_flyby.encounter.files import read_encounter
from pbh_flyby.files.csv_tables import read_csv, write_csv
from pbh_flyby.pipeline.job import job

with job(snakemake):
    linear = read_csv(snakemake.input.residuals)["residual_m"].to_numpy()
    table = check_integrators(*read_encounter(snakemake.input), linear)
    write_csv(snakemake.output.integrators, table)
