from pbh_flyby.files.text import read_json, write_text
from pbh_flyby.pipeline.job import job
from pbh_flyby.reports.search_page import search_page

with job(snakemake):
    write_text(
        snakemake.output.page,
        search_page(snakemake.wildcards.search, read_json(snakemake.input.result)),
    )
