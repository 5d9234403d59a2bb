from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"


rule all:
    input:
        "results/summary.md",
        ["results/paper.md"] if "paper" in PAPERS else [],
        "results/provenance.json",
        all_figures(),
        expand("results/ensembles/{name}/limit.txt", name=STUDY.ensembles),
        expand("results/populations/{name}/limit.txt", name=STUDY.populations),
        expand("results/searches/{name}/limit.txt", name=STUDY.searches),
        expand("results/searches/{name}/summary.md", name=STUDY.searches),
    localrule: True


# The paper's chain is in paper.smk, and `snakemake paper` makes only the paper's results:
#   snapshot → baseline → response → shard … → aggregate → fit_tail → rates → figures
include: "workflow/rules/paper.smk"
include: "workflow/rules/refit.smk"
include: "workflow/rules/forecasts.smk"
include: "workflow/rules/populations.smk"
include: "workflow/rules/encounters.smk"
include: "workflow/rules/searches.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/summary.smk"


# A result is out of date if its settings, code or inputs differ from those in results/.ledger/.
guard_results(workflow)


onstart:
    start_run(workflow)


onsuccess:
    finish(succeeded=True)


onerror:
    finish(succeeded=False)
