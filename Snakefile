from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report/workflow.rst"


# The paper's chain, which `snakemake paper` makes alone:
#   snapshot → baseline → response → shard … → aggregate → fit_tail → rates → figures
include: "workflow/rules/common.smk"
include: "workflow/rules/snapshot.smk"
include: "workflow/rules/baseline.smk"
include: "workflow/rules/shards.smk"
include: "workflow/rules/statistics.smk"
include: "workflow/rules/encounters.smk"
include: "workflow/rules/searches.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/summary.smk"


complete_rules()
before_jobs(workflow)


onstart:
    start_run(workflow)


onsuccess:
    finish(succeeded=True)


onerror:
    finish(succeeded=False)


rule all:
    default_target: True
    input:
        "results/summary.md",
        all_figures(),
        expand("results/ensembles/{name}/limit.txt", name=STUDY.ensembles),
        expand("results/searches/{name}/summary.md", name=STUDY.searches),
    localrule: True
