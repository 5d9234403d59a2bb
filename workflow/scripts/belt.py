from pbh_flyby.engine.response_file import read_response
from pbh_flyby.ephemeris.snapshot_file import read_snapshot
from pbh_flyby.pipeline.job import job
from pbh_flyby.refit.belt import belt_partials
from pbh_flyby.refit.belt_file import write_belt
from pbh_flyby.refit.modes import condensed
from pbh_flyby.refit.settings import BeltSource

with job(snakemake, BeltSource) as source:
    snapshot = read_snapshot(snakemake.input.snapshot)
    response = read_response(snakemake.input.response)
    belt = belt_partials(snapshot, response, source)
    write_belt(snakemake.output.belt, response.schedule, belt, condensed(belt).modes)
