from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.parquet import read_parquet
from pbh_flyby.files.text import read_json
from pbh_flyby.pipeline.job import job
from pbh_flyby.statistics.assumptions import HALO_COLUMNS, PAPER_COLUMNS, walk_assumptions
from pbh_flyby.statistics.population import Population

with job(snakemake) as settings:
    paper = read_parquet(snakemake.input.paper[0], PAPER_COLUMNS)
    halo = read_parquet(snakemake.input.halo, HALO_COLUMNS)
    papers, halos = (Population(**each) for each in settings.pop("populations"))
    walk = walk_assumptions(
        paper, halo, read_json(snakemake.input.fit[0]), (papers, halos), **settings
    )
    write_csv(snakemake.output.assumptions, walk)
