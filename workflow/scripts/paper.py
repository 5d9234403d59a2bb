from pathlib import Path

from pbh_flyby.errors import UserError
from pbh_flyby.files.text import write_text
from pbh_flyby.pipeline.job import job
from pbh_flyby.reports.paper_page import paper_page
from pbh_flyby.reports.settings import PaperSettings

with job(snakemake, PaperSettings) as settings:
    if not settings.pbhs:
        raise UserError("ensembles.paper: the config drops it, or gives it another sampler")
    results = Path(snakemake.output.page).parent
    write_text(snakemake.output.page, paper_page(results, settings.pbhs, settings))
