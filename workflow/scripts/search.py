from pbh_flyby.engine.response_file import read_response
from pbh_flyby.ephemeris.snapshot_file import read_snapshot
from pbh_flyby.files.csv_tables import read_csv, write_csv
from pbh_flyby.files.records import write_json
from pbh_flyby.pipeline.job import job
from pbh_flyby.search.run import search
from pbh_flyby.search.settings import SearchSettings

with job(snakemake, SearchSettings) as settings:
    snapshot = read_snapshot(snakemake.input.snapshot)
    known = read_response(snakemake.input.response[0]) if snakemake.input.response else None
    outcome = search(snapshot, read_csv(snakemake.input.residuals), settings, known)
    for name, table in outcome.tables._asdict().items():
        write_csv(snakemake.output[name], table)
    write_json(snakemake.output.result, outcome.result)
    write_json(snakemake.output.maxima, outcome.maxima)
