from pbh_flyby.files.records import read_json
from pbh_flyby.files.text import write_text
from pbh_flyby.pipeline.job import job
from pbh_flyby.posterior.results import read_posterior
from pbh_flyby.reports.search_page import search_page
from pbh_flyby.search.results import SearchResult

with job(snakemake):
    result = read_json(snakemake.input.result, SearchResult)
    posterior = map(read_posterior, snakemake.input.posterior)
    write_text(snakemake.output.page, search_page(snakemake.wildcards.search, result, *posterior))
