from pbh_flyby.engine.response_file import read_response
from pbh_flyby.forces.file import write_forces
from pbh_flyby.forces.settings import ForceSource
from pbh_flyby.forces.signals import Forces
from pbh_flyby.pipeline.job import job

with job(snakemake, ForceSource) as source:
    response = read_response(snakemake.input.response)
    signals = Forces(response, source, source.epoch_jd).signals()
    write_forces(snakemake.output.forces, response.schedule, signals)
