# How many flybys a campaign would detect after an ephemeris refit.


rule background:
    """Draw realisations of the whole halo, and sum the signals of all flybys in each."""
    input:
        response="results/response.bin",
        belt=["results/belt.parquet"] if FITS_BELT else [],
        forces=["results/forces.parquet"] if FITS_FORCES else [],
        samples="results/ensembles/{ensemble}/samples.parquet",
    output:
        background="results/ensembles/{ensemble}/background.csv",
        background_growth="results/ensembles/{ensemble}/background_growth.csv",
        improved="results/ensembles/{ensemble}/improved.parquet",
    log:
        "logs/background/{ensemble}.log",
    benchmark:
        "logs/background/{ensemble}.tsv"
    wildcard_constraints:
        ensemble=one_of(HALOS),
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.background),
        runtime=runtime_min(resources.background),
    params:
        settings=stage_settings(stages.background),
        errors=stage_settings(stages.errors),
        code=code_of("../scripts/background.py"),
    script:
        "../scripts/background.py"


rule precision:
    """Count the detections with better ranging, and with asteroid masses that are better known."""
    input:
        response="results/response.bin",
        belt=["results/belt.parquet"] if FITS_BELT else [],
        forces=["results/forces.parquet"] if FITS_FORCES else [],
        samples="results/ensembles/{ensemble}/samples.parquet",
        improved=if_halo("results/ensembles/{ensemble}/improved.parquet"),
    output:
        precision="results/ensembles/{ensemble}/precision.csv",
    log:
        "logs/precision/{ensemble}.log",
    benchmark:
        "logs/precision/{ensemble}.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.audit),
        runtime=runtime_min(resources.audit),
    params:
        settings=stage_settings(stages.forecast),
        errors=stage_settings(stages.errors),
        code=code_of("../scripts/precision.py"),
    script:
        "../scripts/precision.py"


rule forecast:
    """Compute the expected detections, and the limits that follow from seeing none."""
    input:
        samples="results/ensembles/{ensemble}/samples.parquet",
        precision="results/ensembles/{ensemble}/precision.csv",
        background=if_halo("results/ensembles/{ensemble}/background.csv"),
        audit="results/ensembles/{ensemble}/audit.csv",
    output:
        forecast="results/ensembles/{ensemble}/forecast.csv",
        limit="results/ensembles/{ensemble}/limit.txt",
        lognormal="results/ensembles/{ensemble}/limit_lognormal.txt",
    log:
        "logs/forecast/{ensemble}.log",
    benchmark:
        "logs/forecast/{ensemble}.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.table),
        runtime=runtime_min(resources.table),
    params:
        settings=stage_settings(stages.forecast),
        version=VERSION,
        code=code_of("../scripts/forecast.py"),
    script:
        "../scripts/forecast.py"


rule sky:
    """Map the directions from which the detectable flybys arrive."""
    input:
        snapshot="results/snapshot.csv",
        samples="results/ensembles/{ensemble}/samples.parquet",
    output:
        sky="results/ensembles/{ensemble}/sky.csv",
    log:
        "logs/sky/{ensemble}.log",
    benchmark:
        "logs/sky/{ensemble}.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.table),
        runtime=runtime_min(resources.table),
    params:
        code=code_of("../scripts/sky.py"),
    script:
        "../scripts/sky.py"


rule assumptions:
    """Go from the paper's rates to the halo's, changing one assumption at a time."""
    input:
        halo="results/ensembles/{ensemble}/samples.parquet",
        precision="results/ensembles/{ensemble}/precision.csv",
        paper=expand("results/ensembles/{name}/samples.parquet", name=PAPERS[:1]),
        fit=expand("results/ensembles/{name}/fit.json", name=PAPERS[:1]),
    output:
        assumptions="results/ensembles/{ensemble}/assumptions.csv",
    log:
        "logs/assumptions/{ensemble}.log",
    benchmark:
        "logs/assumptions/{ensemble}.tsv"
    wildcard_constraints:
        ensemble=one_of(HALOS if PAPERS else []),
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.tables),
        runtime=runtime_min(resources.tables),
    params:
        settings=stage_settings(stages.assumptions),
        code=code_of("../scripts/assumptions.py"),
    script:
        "../scripts/assumptions.py"
