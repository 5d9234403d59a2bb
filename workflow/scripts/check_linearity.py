from pbh_flyby.encounter.checks import check_linearity
from pbh_flyby.encounter.files import read_encounter
from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.pipeline.job import job

with job(snakemake):
    write_csv(snakemake.output.linearity, check_linearity(*read_encounter(snakemake.input)))
