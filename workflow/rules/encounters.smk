# Single named flybys, studied as in Sections II and III of the paper.


rule reference_run:
    """Integrate one flyby with IAS15, for its summary and its checks."""
    input:
        snapshot="results/snapshot.csv",
        baseline="results/baseline.parquet",
    output:
        reference="results/encounters/{encounter}/reference.json",
    log:
        "logs/reference_run/{encounter}.log",
    benchmark:
        "logs/reference_run/{encounter}.tsv"
    priority: NO_ENGINE_PRIORITY
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.direct),
        runtime=runtime_min(resources.direct),
    params:
        settings=stage_settings(stages.flyby),
        code=code_of("../scripts/reference_run.py"),
    script:
        "../scripts/reference_run.py"


rule encounter:
    """Compute the flyby's residuals and its geometry."""
    input:
        snapshot="results/snapshot.csv",
        response="results/response.bin",
        belt=["results/belt.parquet"] if FITS_BELT else [],
        forces=["results/forces.parquet"] if FITS_FORCES else [],
        reference="results/encounters/{encounter}/reference.json",
    output:
        residuals="results/encounters/{encounter}/residuals.csv",
        summary="results/encounters/{encounter}/summary.json",
    log:
        "logs/encounter/{encounter}.log",
    benchmark:
        "logs/encounter/{encounter}.tsv"
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.belt),
        runtime=runtime_min(resources.belt),
    params:
        errors=stage_settings(stages.errors),
        code=code_of("../scripts/encounter.py"),
    script:
        "../scripts/encounter.py"


rule estimates:
    """Compute the impulse model's estimates for the flyby."""
    input:
        summary="results/encounters/{encounter}/summary.json",
    output:
        estimates="results/encounters/{encounter}/estimates.json",
    log:
        "logs/estimates/{encounter}.log",
    benchmark:
        "logs/estimates/{encounter}.tsv"
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.small),
        runtime=runtime_min(resources.small),
    params:
        settings=stage_settings(stages.estimates),
        code=code_of("../scripts/estimates.py"),
    script:
        "../scripts/estimates.py"


rule portrait:
    """Trace the paths of the flyby and the planets, and take the spectrum of the next century."""
    input:
        snapshot="results/snapshot.csv",
        reference="results/encounters/{encounter}/reference.json",
    output:
        paths="results/encounters/{encounter}/paths.csv",
        spectrum="results/encounters/{encounter}/spectrum.csv",
    log:
        "logs/portrait/{encounter}.log",
    benchmark:
        "logs/portrait/{encounter}.tsv"
    priority: NO_ENGINE_PRIORITY
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.direct),
        runtime=runtime_min(resources.direct),
    params:
        settings=stage_settings(stages.portrait),
        code=code_of("../scripts/portrait.py"),
    script:
        "../scripts/portrait.py"


rule check_linearity:
    """Integrate the flyby at many masses, to find where the residuals are linear in the mass."""
    input:
        snapshot="results/snapshot.csv",
        baseline="results/baseline.parquet",
        reference="results/encounters/{encounter}/reference.json",
    output:
        linearity="results/encounters/{encounter}/linearity.csv",
    log:
        "logs/check_linearity/{encounter}.log",
    benchmark:
        "logs/check_linearity/{encounter}.tsv"
    priority: NO_ENGINE_PRIORITY
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.direct),
        runtime=runtime_min(resources.direct),
    params:
        code=code_of("../scripts/check_linearity.py"),
    script:
        "../scripts/check_linearity.py"


rule check_integrators:
    """Compare WHFast and the linear engine with IAS15."""
    input:
        snapshot="results/snapshot.csv",
        baseline="results/baseline.parquet",
        reference="results/encounters/{encounter}/reference.json",
        residuals="results/encounters/{encounter}/residuals.csv",
    output:
        integrators="results/encounters/{encounter}/integrators.csv",
    log:
        "logs/check_integrators/{encounter}.log",
    benchmark:
        "logs/check_integrators/{encounter}.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.direct),
        runtime=runtime_min(resources.direct),
    params:
        code=code_of("../scripts/check_integrators.py"),
    script:
        "../scripts/check_integrators.py"


rule check_bodies:
    """Measure how much the residuals change when bodies are left out."""
    input:
        snapshot="results/snapshot.csv",
        baseline="results/baseline.parquet",
        reference="results/encounters/{encounter}/reference.json",
    output:
        bodies="results/encounters/{encounter}/bodies.csv",
    log:
        "logs/check_bodies/{encounter}.log",
    benchmark:
        "logs/check_bodies/{encounter}.tsv"
    priority: NO_ENGINE_PRIORITY
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.direct),
        runtime=runtime_min(resources.direct),
    params:
        code=code_of("../scripts/check_bodies.py"),
    script:
        "../scripts/check_bodies.py"


rule damping:
    """Bound the effect of the forces that the model leaves out."""
    input:
        snapshot="results/snapshot.csv",
    output:
        damping="results/damping.csv",
    log:
        "logs/damping.log",
    benchmark:
        "logs/damping.tsv"
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.small),
        runtime=runtime_min(resources.small),
    params:
        settings=stage_settings(stages.damping),
        code=code_of("../scripts/damping.py"),
    script:
        "../scripts/damping.py"
