from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.parquet import column_reader, write_parquet
from pbh_flyby.pipeline.job import job
from pbh_flyby.refit.model_files import read_model
from pbh_flyby.statistics.background import halo_background
from pbh_flyby.statistics.settings import BackgroundSettings

with job(snakemake, BackgroundSettings) as settings:
    samples = column_reader(snakemake.input.samples)
    halo = halo_background(read_model(snakemake), samples, settings)
    write_csv(snakemake.output.background, halo.background)
    write_csv(snakemake.output.background_growth, halo.background_growth)
    write_parquet(snakemake.output.improved, [halo.improved], {})
