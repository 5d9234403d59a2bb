from pbh_flyby.dynamics.portrait import residual_spectrum, trace_paths
from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.snapshot_file import read_snapshot
from pbh_flyby.files.text import read_json
from pbh_flyby.pipeline.job import job

with job(snakemake) as settings:
    snapshot, time = (
        read_snapshot(snakemake.input.snapshot),
        read_json(snakemake.input.summary)["nearest_sun_time_d"],
    )
    write_csv(snakemake.output.paths, trace_paths(snapshot, **settings, middle_d=time))
    write_csv(snakemake.output.spectrum, residual_spectrum(snapshot, **settings, start_d=time))
