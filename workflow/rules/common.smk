import re
from inspect import signature
from pathlib import Path

from pbh_flyby import __version__ as VERSION
from pbh_flyby.config import pages, stages
from pbh_flyby.config.complete import complete_config
from pbh_flyby.figures.catalogue import FIGURES, kinds_of, module_of
from pbh_flyby.files.code import code_hashes
from pbh_flyby.files.records import plain
from pbh_flyby.pipeline import resources
from pbh_flyby.pipeline.run import finish
from pbh_flyby.pipeline.startup import exit_on_user_error, guard_results, start_run, workflow_config
from pbh_flyby.reports import settings as reports

STUDY = workflow_config(workflow, config)  # The checked config, with its defaults filled in.
PAPERS = stages.with_sampler(STUDY, "paper")  # The ensembles that are sampled as in the paper.
HALOS = stages.with_sampler(STUDY, "halo")  # The ensembles that are drawn from the halo.
SAMPLED = stages.with_posterior(STUDY)  # The searches that sample a candidate's posterior.
BENCHMARK = [name for name in STUDY.encounters if name == "benchmark"]  # The paper's encounter.
APPENDIX = [name for name in reports.APPENDIX if name in STUDY.searches]  # The paper's searches.
FITS_BELT = stages.belt(STUDY) is not None
FITS_FORCES = bool(STUDY.refit.forces)
GROUPS = {
    "ensemble": "ensembles",
    "population": "populations",
    "encounter": "encounters",
    "search": "searches",
}

# On a new machine, the first jobs that use the engine compile it. The jobs that do not use it run
# in the meantime, so that no other job has to compile it too.
COMPILE_PRIORITY = 2
NO_ENGINE_PRIORITY = 1
USER_FILE_PRIORITY = 3  # A fault in a small file is reported before the long jobs start.


def one_of(names):
    """Return a wildcard constraint that matches only these names."""
    return "|".join(map(re.escape, names)) or "(?!)"


def searches_of(source):
    """Return a wildcard constraint that matches the searches whose residuals have this source."""
    return one_of(name for name, search in STUDY.searches.items() if getattr(search, source))


wildcard_constraints:
    ensemble=one_of(STUDY.ensembles),
    population=one_of(STUDY.populations),
    encounter=one_of(STUDY.encounters),
    search=one_of(STUDY.searches),
    first=r"\d+",
    last=r"\d+",


def stage_settings(stage):
    """Return a params function that gives a stage's part of the config, as a key-sorted dict.

    A stage that takes a name gets that of the job's ensemble, population, encounter or search.
    A stage may refuse its settings, which stops only a run that needs this stage.
    """
    names = 1 if "name" in signature(stage).parameters else 0

    def settings(wildcards):
        with exit_on_user_error():
            return plain(stage(STUDY, *wildcards[:names]), sort_keys=True)

    return settings


def code_of(script, *modules):
    """Hash a rule's script and the package modules that it imports.

    Snakemake fetches the script, because the workflow may have been given by its URL.
    """
    return code_hashes(Path(workflow.source_path(script)), *modules)


def memory_mb(estimate):
    """Return a resource function for memory. It grows with each attempt, in case that ran out."""
    return lambda wildcards, attempt: attempt * estimate(STUDY, *wildcards[:1]).mem_mb


def runtime_min(estimate):
    """Return a resource function for time. It grows with each attempt, in case that ran out."""
    return lambda wildcards, attempt: attempt * estimate(STUDY, *wildcards[:1]).runtime


def shard_ranges(ensemble):
    """Return each shard's first and last sample, which name its file.

    With such names, a shard that another config left behind is never taken by mistake.
    """
    with exit_on_user_error():
        shards = stages.ensemble(STUDY, ensemble).shards
    return [f"{rows[0]:09d}-{rows[-1]:09d}" for rows in shards]


def if_halo(file):
    """Return an input function that asks for the file only for an ensemble of the halo."""
    return lambda wildcards: expand(file, **wildcards) if wildcards.ensemble in HALOS else []


def of_components(file):
    """Return an input function that asks for a file of each ensemble in a population."""
    return lambda wildcards: [
        f"results/ensembles/{name}/{file}"
        for name in stages.population(STUDY, wildcards.population).components
    ]


def if_mock(file):
    """Return an input function that asks for the file only for a search of a mock."""
    return lambda wildcards: [file] if STUDY.searches[wildcards.search].mock else []


def if_sampled(file):
    """Return an input function that asks for the file only for a search with a posterior."""
    return lambda wildcards: expand(file, **wildcards) if wildcards.search in SAMPLED else []


def if_paper_is_kept(**files):
    """Return these named inputs, unless the config drops the ensemble `paper`."""
    return files if "paper" in PAPERS else {}


def downloaded_ranges(wildcards):
    ends = stages.downloads(STUDY, wildcards.search)
    return [f"results/searches/{wildcards.search}/ranges{end}.txt" for end in ends]


def download_settings(wildcards):
    return plain(stages.downloads(STUDY, wildcards.search).get(wildcards.end))


def search_page_figures(wildcards):
    """Return the figures of a search's page. They are ancient, since the page only links to them."""
    kinds = ["search", "best_fit", *(["posterior"] if wildcards.search in SAMPLED else [])]
    return [ancient(f"results/figures/{kind}-{wildcards.search}.png") for kind in kinds]


def all_figures():
    """Return the files of every figure that suits the config."""
    suited = {"paper": PAPERS, "halo": HALOS, "sampled": SAMPLED}
    return [
        f"results/figures/{kind}-{name}.{form}"
        for kind, figure in FIGURES.items()
        if PAPERS or not figure.needs_paper
        for name in suited.get(figure.only, getattr(STUDY, GROUPS[figure.subject]))
        for form in ("png", "pdf")
    ]


def linked_from_paper_page():
    """Return the files that paper.md only links to, so that a change of them leaves it valid."""
    shown = {"paper": [kind for kind, figure in FIGURES.items() if figure.only == "paper"]}
    shown |= dict.fromkeys(BENCHMARK, kinds_of("encounter"))
    shown |= dict.fromkeys(APPENDIX, ["best_fit"])
    return [
        *(f"results/figures/{kind}-{name}.png" for name, kinds in shown.items() for kind in kinds),
        *expand("results/searches/{name}/summary.md", name=APPENDIX),
        "results/provenance.json",
    ]


def linked_from_summary():
    """Return the files that summary.md only links to, so that a change of them leaves it valid."""
    return [
        *all_figures(),
        *expand("results/searches/{name}/summary.md", name=STUDY.searches),
        *if_paper_is_kept(page="results/paper.md").values(),
        *expand("results/{file}", file=["forces.csv", "damping.csv", "comparison.csv"]),
        "results/provenance.json",
    ]


def compared_results():
    """Return the results of the paper's own ensemble, encounter and searches that the config keeps."""
    files = if_paper_is_kept(
        fit="results/ensembles/paper/fit.json",
        scan="results/ensembles/paper/tail_scan.csv",
        samples="results/ensembles/paper/samples.parquet",
    )
    if BENCHMARK:
        files["summary"] = "results/encounters/benchmark/summary.json"
        files["residuals"] = "results/encounters/benchmark/residuals.csv"
        files["linearity"] = "results/encounters/benchmark/linearity.csv"
    for name in APPENDIX:
        files[name] = f"results/searches/{name}/result.json"
    return files
