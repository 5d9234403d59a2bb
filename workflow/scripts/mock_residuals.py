from pbh_flyby.engine.baseline_file import read_baseline
from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.pipeline.job import job
from pbh_flyby.ranging.mock import mock_residuals
from pbh_flyby.ranging.settings import MockSettings

with job(snakemake, MockSettings) as settings:
    write_csv(snakemake.output.residuals, mock_residuals(*read_baseline(snakemake.input), settings))
