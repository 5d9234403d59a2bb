from pbh_flyby.files.csv_tables import read_csv, write_csv
from pbh_flyby.files.parquet import read_parquet
from pbh_flyby.files.text import write_text
from pbh_flyby.pipeline.job import job
from pbh_flyby.statistics.forecast import COLUMNS, forecast, limit_text
from pbh_flyby.statistics.mass_functions import MONOCHROMATIC, lognormal
from pbh_flyby.statistics.settings import ForecastSettings

with job(snakemake, ForecastSettings) as settings:
    samples = read_parquet(snakemake.input.samples, COLUMNS)
    background = read_csv(snakemake.input.background[0]) if snakemake.input.background else None
    table = forecast(samples, read_csv(snakemake.input.precision), settings, background)
    write_csv(snakemake.output.forecast, table)
    for file, column, masses in (
        (snakemake.output.limit, "f_pbh_limit", MONOCHROMATIC),
        (snakemake.output.lognormal, "f_pbh_limit_lognormal", lognormal(settings.lognormal_width)),
    ):
        write_text(file, limit_text(table, column, masses.description, settings))
