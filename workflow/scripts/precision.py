from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.parquet import column_reader, read_parquet
from pbh_flyby.pipeline.job import job
from pbh_flyby.refit.model_files import read_model
from pbh_flyby.statistics.precision import improved_merits, precision_table
from pbh_flyby.statistics.settings import ForecastSettings

with job(snakemake, ForecastSettings) as settings:
    if snakemake.input.improved:
        improved = read_parquet(snakemake.input.improved[0])
    else:
        model, samples = read_model(snakemake), column_reader(snakemake.input.samples)
        pbhs = settings.component
        improved = improved_merits(model, samples, pbhs.base_mass_g, pbhs.radius_au)
    write_csv(snakemake.output.precision, precision_table(improved, settings))
