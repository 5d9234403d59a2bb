from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.records import write_json
from pbh_flyby.pipeline.job import job
from pbh_flyby.statistics.compare import compared_limits
from pbh_flyby.statistics.mass_functions import mass_function
from pbh_flyby.statistics.settings import PopulationFiles

with job(snakemake, PopulationFiles) as settings:
    write_json(snakemake.output.mass_function, mass_function(settings))
    write_csv(snakemake.output.compare, compared_limits(settings))
