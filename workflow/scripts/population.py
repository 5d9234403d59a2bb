from pbh_flyby.files.csv_tables import read_csv, write_csv
from pbh_flyby.files.parquet import read_parquet
from pbh_flyby.files.records import read_json, write_json
from pbh_flyby.files.text import write_text
from pbh_flyby.pipeline.job import job
from pbh_flyby.statistics.mass_functions import MassFunction
from pbh_flyby.statistics.populations import COLUMNS, Sampled, population_forecast, population_limit
from pbh_flyby.statistics.settings import PopulationSettings

with job(snakemake, PopulationSettings) as settings:
    inputs = snakemake.input.samples, snakemake.input.forecasts, snakemake.input.backgrounds
    ensembles = {
        name: Sampled.of(read_parquet(samples, COLUMNS), read_csv(forecast), read_csv(background))
        for name, samples, forecast, background in zip(settings.components, *inputs, strict=True)
    }
    masses = read_json(snakemake.input.mass_function, MassFunction)
    table, summary = population_forecast(ensembles, masses, settings)
    write_csv(snakemake.output.forecast, table)
    write_json(snakemake.output.summary, summary)
    write_text(snakemake.output.limit, population_limit(table, summary, settings))
