from pbh_flyby.ephemeris.snapshot_file import read_snapshot
from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.user_tables import read_cells
from pbh_flyby.pipeline.job import job
from pbh_flyby.ranging.header import residuals_header
from pbh_flyby.ranging.settings import TableSettings
from pbh_flyby.ranging.sufficiency import check_searchable
from pbh_flyby.ranging.sun_angle import away_from_sun
from pbh_flyby.ranging.table import read_tables

with job(snakemake, TableSettings) as settings:
    paths, header = [file.path for file in settings.files], residuals_header(settings.reading)
    snapshot = read_snapshot(snakemake.input.snapshot)
    table = read_tables((read_cells(path, header) for path in paths), settings, snapshot.epoch_jd)
    table = away_from_sun(table, snapshot, settings.min_sun_angle_deg)
    check_searchable(table, settings.refit, ", ".join(paths))
    write_csv(snakemake.output.residuals, table)
