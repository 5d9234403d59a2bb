# The paper's chain, in the order in which it runs:
#   snapshot → baseline → response → shard … → aggregate → audit, fit_tail → rates → figures → paper
#
# In each rule, `stage_settings` gives the part of the config that the stage uses, and `code_of`
# gives hashes of the script and the modules that it imports. A change of either reruns the rule.
# An ensemble is a named set of sampled flybys; the paper's own is `paper`.


rule fetch_horizons:
    """Ask JPL Horizons for each body's state, and keep the replies."""
    output:
        replies=directory("results/horizons"),
    log:
        "logs/fetch_horizons.log",
    benchmark:
        "logs/fetch_horizons.tsv"
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.small),
        runtime=runtime_min(resources.small),
    params:
        settings=stage_settings(stages.horizons),
        code=code_of("../scripts/fetch_horizons.py"),
    script:
        "../scripts/fetch_horizons.py"


rule snapshot:
    """Write the bodies' states at the epoch, from DE440, Horizons or SPK kernels."""
    input:
        replies=["results/horizons"] if STUDY.ephemeris.source == "horizons" else [],
    output:
        snapshot="results/snapshot.csv",
    log:
        "logs/snapshot.log",
    benchmark:
        "logs/snapshot.tsv"
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.small),
        runtime=runtime_min(resources.small),
    params:
        settings=stage_settings(stages.snapshot),
        code=code_of("../scripts/snapshot.py"),
    script:
        "../scripts/snapshot.py"


rule baseline:
    """Integrate the Solar System without a PBH, and record the ranges at the observation times."""
    input:
        snapshot="results/snapshot.csv",
    output:
        baseline="results/baseline.parquet",
    log:
        "logs/baseline.log",
    benchmark:
        "logs/baseline.tsv"
    priority: COMPILE_PRIORITY
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.direct),
        runtime=runtime_min(resources.direct),
    params:
        settings=stage_settings(stages.campaign),
        code=code_of("../scripts/baseline.py"),
    script:
        "../scripts/baseline.py"


rule response:
    """Compute how a small push on any body at any time changes the later ranges."""
    input:
        snapshot="results/snapshot.csv",
        baseline="results/baseline.parquet",
    output:
        response="results/response.bin",
    log:
        "logs/response.log",
    benchmark:
        "logs/response.tsv"
    priority: COMPILE_PRIORITY
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.response),
        runtime=runtime_min(resources.response),
    params:
        code=code_of("../scripts/response.py"),
    script:
        "../scripts/response.py"


rule shard:
    """Simulate the Sobol flybys numbered `first` to `last`, and compute q_fom for each."""
    input:
        snapshot="results/snapshot.csv",
        response="results/response.bin",
        belt=["results/belt.parquet"] if FITS_BELT else [],
        forces=["results/forces.parquet"] if FITS_FORCES else [],
    output:
        shard="results/ensembles/{ensemble}/shards/{first}-{last}.parquet",
    log:
        "logs/shard/{ensemble}/{first}-{last}.log",
    benchmark:
        "logs/shard/{ensemble}/{first}-{last}.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.shard),
        runtime=runtime_min(resources.shard),
    params:
        settings=stage_settings(stages.shard),
        errors=stage_settings(stages.errors),
        code=code_of("../scripts/shard.py"),
    script:
        "../scripts/shard.py"


rule aggregate:
    """Join an ensemble's shards, and refuse a missing, duplicated or non-finite row."""
    input:
        shards=lambda wildcards: expand(
            "results/ensembles/{ensemble}/shards/{rows}.parquet",
            ensemble=wildcards.ensemble,
            rows=shard_ranges(wildcards.ensemble),
        ),
    output:
        samples="results/ensembles/{ensemble}/samples.parquet",
    log:
        "logs/aggregate/{ensemble}.log",
    benchmark:
        "logs/aggregate/{ensemble}.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.table),
        runtime=runtime_min(resources.table),
    params:
        settings=stage_settings(stages.ensemble),
        code=code_of("../scripts/aggregate.py"),
    script:
        "../scripts/aggregate.py"


rule audit:
    """Repeat the strongest, the closest and some typical flybys with the IAS15 integrator."""
    input:
        snapshot="results/snapshot.csv",
        response="results/response.bin",
        belt=["results/belt.parquet"] if FITS_BELT else [],
        forces=["results/forces.parquet"] if FITS_FORCES else [],
        samples="results/ensembles/{ensemble}/samples.parquet",
    output:
        audit="results/ensembles/{ensemble}/audit.csv",
    log:
        "logs/audit/{ensemble}.log",
    benchmark:
        "logs/audit/{ensemble}.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.audit),
        runtime=runtime_min(resources.audit),
    params:
        errors=stage_settings(stages.errors),
        code=code_of("../scripts/audit.py"),
    script:
        "../scripts/audit.py"


rule fit_tail:
    """Fit a truncated power law to the tail of q_fom (Section IV of the paper)."""
    input:
        samples="results/ensembles/{ensemble}/samples.parquet",
    output:
        fit="results/ensembles/{ensemble}/fit.json",
        scan="results/ensembles/{ensemble}/tail_scan.csv",
    log:
        "logs/fit_tail/{ensemble}.log",
    benchmark:
        "logs/fit_tail/{ensemble}.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.table),
        runtime=runtime_min(resources.table),
    params:
        settings=stage_settings(stages.fit),
        code=code_of("../scripts/fit_tail.py"),
    script:
        "../scripts/fit_tail.py"


rule rates:
    """Compute the detection rate against PBH mass in each model, once the audit has passed."""
    input:
        samples="results/ensembles/{ensemble}/samples.parquet",
        fit="results/ensembles/{ensemble}/fit.json",
        audit="results/ensembles/{ensemble}/audit.csv",
    output:
        rates="results/ensembles/{ensemble}/rates.csv",
        peaks="results/ensembles/{ensemble}/peaks.csv",
        survival="results/ensembles/{ensemble}/survival.csv",
    log:
        "logs/rates/{ensemble}.log",
    benchmark:
        "logs/rates/{ensemble}.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.table),
        runtime=runtime_min(resources.table),
    params:
        settings=stage_settings(stages.rates),
        code=code_of("../scripts/rates.py"),
    script:
        "../scripts/rates.py"


# The rules figure_rate, figure_models, figure_survival and figure_tail_index are in figures.smk.
rule paper:
    """Write a page with the paper's rate, encounter and appendix, and its numbers beside ours."""
    input:
        **if_paper_is_kept(
            snapshot="results/snapshot.csv",
            ensemble=expand(
                "results/ensembles/paper/{file}", file=["fit.json", "audit.csv", "peaks.csv"]
            ),
            encounter=expand(
                "results/encounters/{name}/{file}",
                name=BENCHMARK,
                file=["summary.json", "estimates.json", "integrators.csv", "bodies.csv"],
            ),
            searches=expand("results/searches/{name}/result.json", name=APPENDIX),
            damping="results/damping.csv",
            comparison="results/comparison.csv",
            linked=ancient(linked_from_paper_page()),
        ),
    output:
        page="results/paper.md",
    log:
        "logs/paper.log",
    benchmark:
        "logs/paper.tsv"
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.small),
        runtime=runtime_min(resources.small),
    params:
        settings=stage_settings(pages.paper),
        version=VERSION,
        code=code_of("../scripts/paper.py"),
    script:
        "../scripts/paper.py"
