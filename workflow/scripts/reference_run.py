from pbh_flyby.encounter.reference import reference_run
from pbh_flyby.engine.baseline_file import read_baseline
from pbh_flyby.engine.settings import Flyby
from pbh_flyby.files.records import write_json
from pbh_flyby.pipeline.job import job

with job(snakemake, Flyby) as flyby:
    write_json(snakemake.output.reference, reference_run(*read_baseline(snakemake.input), flyby))
