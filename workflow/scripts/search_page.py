from pbh_flyby.files.csv_tables import read_csv
from pbh_flyby.files.records import read_json
from pbh_flyby.files.text import write_text
from pbh_flyby.pipeline.job import job
from pbh_flyby.posterior.results import read_posterior
from pbh_flyby.reports.search_limit import search_limit
from pbh_flyby.reports.search_page import search_page
from pbh_flyby.search.results import SearchResult
from pbh_flyby.search.settings import SearchSettings

with job(snakemake, SearchSettings) as settings:
    result = read_json(snakemake.input.result, SearchResult)
    is_sampled = bool(snakemake.input.posterior)
    posterior = read_posterior(snakemake.input.posterior[0]) if is_sampled else None
    page = search_page(snakemake.wildcards.search, result, posterior, is_sampled)
    write_text(snakemake.output.page, page)
    limit = search_limit(result, read_csv(snakemake.input.expected), settings)
    write_text(snakemake.output.limit, limit)
