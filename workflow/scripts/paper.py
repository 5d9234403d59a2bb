from pathlib import Path

from pbh_flyby.errors import UserError
from pbh_flyby.files.text import write_text
from pbh_flyby.pipeline.job import job
from pbh_flyby.reports.gather import gather
from pbh_flyby.reports.paper_page import paper_page
from pbh_flyby.reports.settings import ComparisonSettings

with job(snakemake, ComparisonSettings) as settings:
    files = dict(snakemake.input.items())
    if not (ensemble := gather(files).ensemble):
        raise UserError("ensembles.paper: the config drops it, or gives it another sampler")
    write_text(snakemake.output.page, paper_page(Path(files["fit"]).parent, ensemble, settings))
