from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.parquet import column_reader
from pbh_flyby.pipeline.job import job
from pbh_flyby.refit.model_files import read_model
from pbh_flyby.statistics.background import halo_background
from pbh_flyby.statistics.settings import BackgroundSettings

with job(snakemake, BackgroundSettings) as settings:
    samples = column_reader(snakemake.input.samples)
    for name, table in halo_background(read_model(snakemake), samples, settings)._asdict().items():
        write_csv(snakemake.output[name], table)
