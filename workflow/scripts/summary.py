from pathlib import Path

from pbh_flyby.files.text import write_text
from pbh_flyby.pipeline.job import job
from pbh_flyby.reports.settings import SummarySettings
from pbh_flyby.reports.summary import outlook_text, summary_page

with job(snakemake, SummarySettings) as settings:
    results = Path(snakemake.output.page).parent
    write_text(snakemake.output.page, summary_page(results, settings))
    write_text(snakemake.output.outlook, outlook_text(results, settings))
