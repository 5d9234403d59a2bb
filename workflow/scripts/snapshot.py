from pbh_flyby.ephemeris.horizons import read_replies
from pbh_flyby.ephemeris.settings import SnapshotSettings
from pbh_flyby.ephemeris.snapshot_file import write_snapshot
from pbh_flyby.ephemeris.sources import take_snapshot
from pbh_flyby.pipeline.job import job

with job(snakemake, SnapshotSettings) as settings:
    ids = list(settings.ephemeris.source_ids.values())
    replies = read_replies(snakemake.input.replies[0], ids) if snakemake.input.replies else None
    write_snapshot(snakemake.output.snapshot, take_snapshot(settings, replies))
