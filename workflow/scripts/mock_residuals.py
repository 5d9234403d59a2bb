from pbh_flyby.engine.response_file import read_response
from pbh_flyby.ephemeris.snapshot_file import read_snapshot
from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.pipeline.job import job
from pbh_flyby.ranging.mock import mock_residuals
from pbh_flyby.ranging.settings import MockSettings

with job(snakemake, MockSettings) as settings:
    snapshot = read_snapshot(snakemake.input.snapshot)
    response = read_response(snakemake.input.response)
    write_csv(snakemake.output.residuals, mock_residuals(snapshot, response, settings))
