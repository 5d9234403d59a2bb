from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.parquet import column_reader
from pbh_flyby.pipeline.job import job
from pbh_flyby.refit.model_files import read_model
from pbh_flyby.statistics.precision import precision_table
from pbh_flyby.statistics.settings import ForecastSettings

with job(snakemake, ForecastSettings) as settings:
    table = precision_table(read_model(snakemake), column_reader(snakemake.input.samples), settings)
    write_csv(snakemake.output.precision, table)
