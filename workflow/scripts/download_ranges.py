from pbh_flyby.files.atomic import writing
from pbh_flyby.pipeline.job import job
from pbh_flyby.ranging.jpl_file import fetch_ranges
from pbh_flyby.ranging.settings import RangeFile

with job(snakemake, RangeFile) as source:
    content = fetch_ranges(source.name)
    with writing(snakemake.output.ranges) as path:
        path.write_bytes(content)
