from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.parquet import read_parquet
from pbh_flyby.files.text import read_json
from pbh_flyby.pipeline.job import job
from pbh_flyby.statistics.population import Population
from pbh_flyby.statistics.rates import COLUMNS, detection_rates, survival_table

with job(snakemake) as settings:
    samples = read_parquet(snakemake.input.samples, COLUMNS)
    population = Population(**settings.pop("population"))
    rates, peaks = detection_rates(samples, read_json(snakemake.input.fit), population, **settings)
    write_csv(snakemake.output.rates, rates)
    write_csv(snakemake.output.peaks, peaks)
    write_csv(snakemake.output.survival, survival_table(samples))
