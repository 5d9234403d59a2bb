rule comparison:
    """List each number that the paper prints beside ours."""
    input:
        **compared_results(),
        snapshot="results/snapshot.csv",
    output:
        comparison=report(
            "results/comparison.csv", caption="../report/comparison.rst", category="Comparison"
        ),
    log:
        "logs/comparison.log",
    benchmark:
        "logs/comparison.tsv"
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.paper_table),
        runtime=runtime_min(resources.paper_table),
    params:
        settings=stage_settings(pages.comparison),
        code=code_of("../scripts/comparison.py"),
    script:
        "../scripts/comparison.py"


rule summary:
    """Write the answer and the forecast on one page, with links to the other results."""
    input:
        snapshot="results/snapshot.csv",
        ensembles=expand(
            "results/ensembles/{name}/{file}",
            name=STUDY.ensembles,
            file=["fit.json", "audit.csv", "peaks.csv", "forecast.csv"],
        ),
        populations=expand("results/populations/{name}/summary.json", name=STUDY.populations),
        encounters=expand("results/encounters/{name}/summary.json", name=STUDY.encounters),
        searches=expand("results/searches/{name}/result.json", name=STUDY.searches),
        posteriors=expand("results/searches/{name}/posterior.json", name=SAMPLED),
        linked=ancient(linked_from_summary()),
    output:
        page="results/summary.md",
        outlook="results/outlook.txt",
    log:
        "logs/summary.log",
    benchmark:
        "logs/summary.tsv"
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.small),
        runtime=runtime_min(resources.small),
    params:
        settings=stage_settings(pages.summary),
        version=VERSION,
        code=code_of("../scripts/summary.py"),
    script:
        "../scripts/summary.py"


rule provenance:
    """Record the versions of the software, and the whole config with its defaults filled in."""
    output:
        provenance="results/provenance.json",
    log:
        "logs/provenance.log",
    benchmark:
        "logs/provenance.tsv"
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.small),
        runtime=runtime_min(resources.small),
    params:
        settings=lambda wildcards: complete_config(STUDY),
        version=VERSION,
        code=code_of("../scripts/provenance.py"),
    script:
        "../scripts/provenance.py"
