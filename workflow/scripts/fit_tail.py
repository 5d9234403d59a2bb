import numpy as np

from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.parquet import read_parquet
from pbh_flyby.files.records import write_json
from pbh_flyby.pipeline.job import job
from pbh_flyby.statistics.settings import FitSettings
from pbh_flyby.statistics.tail import fit_tail, scan_tail

with job(snakemake, FitSettings) as settings:
    ordered = np.sort(read_parquet(snakemake.input.samples, ["q_fom"])["q_fom"])
    write_json(snakemake.output.fit, fit_tail(ordered, settings))
    write_csv(snakemake.output.scan, scan_tail(ordered))
