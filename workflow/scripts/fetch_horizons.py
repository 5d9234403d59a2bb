from pathlib import Path

from pbh_flyby.ephemeris.horizons import download_replies
from pbh_flyby.pipeline.job import job

with job(snakemake) as settings:
    download_replies(**settings, folder=Path(snakemake.output.replies))
