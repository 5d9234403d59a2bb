rule fit_tail:
    """Fit a truncated power law to the tail of q_fom."""
    input:
        samples="results/ensembles/{ensemble}/samples.parquet",
    output:
        fit="results/ensembles/{ensemble}/fit.json",
        scan="results/ensembles/{ensemble}/tail_scan.csv",
    resources:
        **needs(resources.table),
    params:
        settings=share(stages.fit),
    script:
        "../scripts/fit_tail.py"


rule rates:
    """Detection rates against mass in each model, once the audit has passed."""
    input:
        samples="results/ensembles/{ensemble}/samples.parquet",
        fit="results/ensembles/{ensemble}/fit.json",
        audit="results/ensembles/{ensemble}/audit.csv",
    output:
        rates="results/ensembles/{ensemble}/rates.csv",
        peaks="results/ensembles/{ensemble}/peaks.csv",
        survival="results/ensembles/{ensemble}/survival.csv",
    resources:
        **needs(resources.table),
    params:
        settings=share(stages.rates),
    script:
        "../scripts/rates.py"


rule precision:
    """Detections with better ranging, and with a belt that is better known."""
    input:
        **MODEL,
        samples="results/ensembles/{ensemble}/samples.parquet",
        improved=of_halo("improved.parquet"),
    output:
        precision="results/ensembles/{ensemble}/precision.csv",
    resources:
        **needs(resources.audit),
    params:
        settings=share(stages.forecast),
        errors=share(stages.errors),
    script:
        "../scripts/precision.py"


rule background:
    """Realisations of the whole halo, with every flyby's signal summed. It serves `precision` too."""
    input:
        **MODEL,
        samples="results/ensembles/{ensemble}/samples.parquet",
    output:
        background="results/ensembles/{ensemble}/background.csv",
        background_growth="results/ensembles/{ensemble}/background_growth.csv",
        improved="results/ensembles/{ensemble}/improved.parquet",
    wildcard_constraints:
        ensemble=one_of(HALOS),
    resources:
        **needs(resources.background),
    params:
        settings=share(stages.background),
        errors=share(stages.errors),
    script:
        "../scripts/background.py"


rule forecast:
    """Expected detections, and the limits from seeing none."""
    input:
        samples="results/ensembles/{ensemble}/samples.parquet",
        precision="results/ensembles/{ensemble}/precision.csv",
        background=of_halo("background.csv"),
        audit="results/ensembles/{ensemble}/audit.csv",
    output:
        forecast="results/ensembles/{ensemble}/forecast.csv",
        limit="results/ensembles/{ensemble}/limit.txt",
        lognormal="results/ensembles/{ensemble}/limit_lognormal.txt",
    resources:
        **needs(resources.table),
    params:
        settings=share(stages.forecast),
    script:
        "../scripts/forecast.py"


rule sky:
    """Where the detectable flybys come from."""
    input:
        snapshot="results/snapshot.csv",
        samples="results/ensembles/{ensemble}/samples.parquet",
    output:
        sky="results/ensembles/{ensemble}/sky.csv",
    resources:
        **needs(resources.table),
    script:
        "../scripts/sky.py"


rule assumptions:
    """From the paper's rates to the halo's, an assumption at a time."""
    input:
        halo="results/ensembles/{ensemble}/samples.parquet",
        precision="results/ensembles/{ensemble}/precision.csv",
        paper=paper_ensemble("samples.parquet"),
        fit=paper_ensemble("fit.json"),
    output:
        assumptions="results/ensembles/{ensemble}/assumptions.csv",
    wildcard_constraints:
        ensemble=one_of(HALOS if PAPERS else []),
    resources:
        **needs(resources.tables),
    params:
        settings=share(stages.assumptions),
    script:
        "../scripts/assumptions.py"
