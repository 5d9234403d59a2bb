import re
from inspect import signature
from pathlib import Path

from snakemake.rules import RuleProxy

from pbh_flyby.config import stages
from pbh_flyby.figures.catalogue import FIGURES, module_of
from pbh_flyby.files.code import code_digest
from pbh_flyby.files.records import plain
from pbh_flyby.pipeline import resources
from pbh_flyby.pipeline.job_log import log_stem
from pbh_flyby.pipeline.ledger import CLOCK
from pbh_flyby.pipeline.run import finish
from pbh_flyby.pipeline.staleness import is_stale
from pbh_flyby.pipeline.startup import (
    before_jobs,
    begin_planning,
    start_run,
    uses_conda,
    workflow_config,
)

STUDY = workflow_config(workflow, config)
IS_MAIN = workflow.modifier.is_main_snakefile()
HOSTS_RULES = set(workflow.rules)  # of a workflow that takes ours in
PAPERS = stages.with_sampler(STUDY, "paper")
HALOS = stages.with_sampler(STUDY, "halo")
SAMPLED = stages.with_posterior(STUDY)
# Priorities. The first jobs compile the engine on a new machine. Those that do not use it run
# meanwhile, so that no other job has to compile it too.
FIRST, MEANWHILE = 2, 1
GROUPS = {"ensemble": "ensembles", "encounter": "encounters", "search": "searches"}

# Inputs that go together. The scripts read each group with one loader.
BASELINE = {"snapshot": "results/snapshot.csv", "baseline": "results/baseline.parquet"}
ENCOUNTER = BASELINE | {"reference": "results/encounters/{encounter}/reference.json"}
MODEL = {
    "response": "results/response.bin",
    "belt": ["results/belt.parquet"] if stages.belt(STUDY) else [],
    "forces": ["results/forces.parquet"] if STUDY.refit.forces else [],
}


def one_of(names):
    """A wildcard that matches only the config's names."""
    return "|".join(map(re.escape, names)) or "(?!)"


def searches_of(source):
    return one_of(name for name, search in STUDY.searches.items() if getattr(search, source))


wildcard_constraints:
    ensemble=one_of(STUDY.ensembles),
    encounter=one_of(STUDY.encounters),
    search=one_of(STUDY.searches),
    first=r"\d+",
    last=r"\d+",


def complete_rules():
    """Gives each of our rules what follows from its name and its script.

    That is a log, a benchmark and the environment; a digest of the script with all that it imports;
    and the clock, an input that makes a job run if the ledger finds its results stale.
    """
    for ours in (each for each in workflow.rules if each.script and each not in HOSTS_RULES):
        stem = log_stem(ours.name, ours.output[0])
        ours.input_modifier = ours.log_modifier = ours.benchmark_modifier = ours.output_modifier
        ours.set_log(f"{stem}.log")
        ours.benchmark = f"{stem}.tsv"
        if not uses_conda(workflow):  # a host's flag is for its own rules
            ours.conda_env = "../../envs/environment.yaml"
        ours.set_params(code=code(ours))
        ours.set_input(clock=clock(ours))


def code(ours):
    """Snakemake fetches the script, since the workflow may have been given by its URL."""
    figure = [module_of(ours.params.kind)] if "kind" in ours.params.keys() else []
    return code_digest(Path(workflow.source_path(ours.script)), *figure)


def clock(ours):
    def file(wildcards):
        if IS_MAIN and workflow.is_main_process:
            begin_planning(workflow.dag)
        stale = workflow.is_main_process and is_stale(RuleProxy(ours), wildcards, workflow.dag)
        return str(CLOCK) if stale else ancient(str(CLOCK))

    return file


def share(stage):
    """A stage's settings. One that takes a name gets the job's ensemble, encounter or search."""
    names = "name" in signature(stage).parameters
    return lambda wildcards: plain(stage(STUDY, *wildcards[:names]), sort_keys=True)


def needs(kind):
    """Memory and time grow with each attempt, in case the last one ran out."""
    return {
        "mem_mb": lambda wildcards, attempt: attempt * kind(STUDY, *wildcards[:1]).mem_mb,
        "runtime": lambda wildcards, attempt: attempt * kind(STUDY, *wildcards[:1]).runtime,
    }


def horizons_replies(wildcards):
    return ["results/horizons"] if STUDY.ephemeris.source == "horizons" else []


def shards(wildcards):
    """Named by their samples, so shards that another config left behind are never taken."""
    return [
        f"results/ensembles/{wildcards.ensemble}/shards/{rows[0]:09d}-{rows[-1]:09d}.parquet"
        for rows in stages.ensemble(STUDY, wildcards.ensemble).shards
    ]


def of_halo(file):
    """A file of the job's ensemble, if that is a halo's."""
    return lambda job: [f"results/ensembles/{job.ensemble}/{file}"] if job.ensemble in HALOS else []


def paper_ensemble(file):
    return [f"results/ensembles/{name}/{file}" for name in PAPERS[:1]]


def downloaded_ranges(wildcards):
    ends = stages.downloads(STUDY, wildcards.search)
    return [f"results/searches/{wildcards.search}/ranges{end}.txt" for end in ends]


def download_settings(wildcards):
    return plain(stages.downloads(STUDY, wildcards.search).get(wildcards.end))


def mock_response(wildcards):
    """A mock is ranged at the campaign's times, so its search need not build a response."""
    return ["results/response.bin"] if STUDY.searches[wildcards.search].mock else []


def posterior_summary(wildcards):
    name = wildcards.search
    return [f"results/searches/{name}/posterior.json"] if name in SAMPLED else []


def page_figures(wildcards):
    """The page only links to them."""
    kinds = ["search", "posterior"] if wildcards.search in SAMPLED else ["search"]
    return [ancient(f"results/figures/{kind}-{wildcards.search}.png") for kind in kinds]


def figure_inputs(figure):
    folder = f"results/{GROUPS[figure.subject]}/{{{figure.subject}}}"
    return [f"{folder}/{file}" for file in figure.files]


def figure_outputs(kind, figure):
    """A figure's PNG, which also goes into the report, and its PDF."""
    name = f"{{{figure.subject}}}"
    png = report(
        f"results/figures/{kind}-{name}.png",
        caption=f"../report/{kind}.rst",
        category=figure.category,
        labels={"name": name, "figure": kind},
    )
    return {"png": png, "pdf": f"results/figures/{kind}-{name}.pdf"}


def all_figures():
    suited = {"paper": PAPERS, "halo": HALOS, "sampled": SAMPLED}
    return [
        f"results/figures/{kind}-{name}.{form}"
        for kind, figure in FIGURES.items()
        if PAPERS or not figure.needs_paper
        for name in suited.get(figure.only, getattr(STUDY, GROUPS[figure.subject]))
        for form in ("png", "pdf")
    ]


def paper_results(*keys):
    """Files of the ensemble `paper`, unless the config drops it."""
    names = {"fit": "fit.json", "scan": "tail_scan.csv", "samples": "samples.parquet"}
    names |= {"audit": "audit.csv", "peaks": "peaks.csv"}
    files = {key: f"results/ensembles/paper/{names[key]}" for key in keys}
    return files if "paper" in PAPERS else {}


def paper_figures():
    kinds = [kind for kind, figure in FIGURES.items() if figure.only == "paper"]
    files = [f"results/figures/{kind}-paper.{form}" for kind in kinds for form in ("png", "pdf")]
    return files if "paper" in PAPERS else []


def compared_results(wildcards):
    """The paper's own ensemble, encounter and searches, as far as the config keeps them."""
    files = paper_results("fit", "scan", "samples")
    if "benchmark" in STUDY.encounters:
        folder = "results/encounters/benchmark"
        files["summary"], files["residuals"] = f"{folder}/summary.json", f"{folder}/residuals.csv"
        files["linearity"] = f"{folder}/linearity.csv"
    for name in sorted({"mock_1e23", "mock_1e27"} & set(STUDY.searches)):
        files[name] = f"results/searches/{name}/result.json"
    return files


def summarised_results():
    wanted = {
        "ensembles": ["fit.json", "audit.csv", "peaks.csv", "forecast.csv"],
        "encounters": ["summary.json", "estimates.json", "integrators.csv", "bodies.csv"],
        "searches": ["result.json"],
    }
    return [
        f"results/{group}/{name}/{file}"
        for group, files in wanted.items()
        for name in sorted(getattr(STUDY, group))
        for file in files
    ] + [f"results/searches/{name}/posterior.json" for name in SAMPLED]
