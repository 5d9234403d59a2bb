from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.pipeline.job import job
from pbh_flyby.refit.force_errors import force_errors
from pbh_flyby.refit.model_files import read_model

with job(snakemake):
    model = read_model(snakemake)
    write_csv(snakemake.output.errors, force_errors(model, model.forces))
