rule reference_run:
    """One named flyby in IAS15, for its summary and its checks."""
    input:
        snapshot="results/snapshot.csv",
        baseline="results/baseline.parquet",
        due=due("reference_run"),
    output:
        reference="results/encounters/{encounter}/reference.json",
    log:
        "logs/reference_run/{encounter}.log",
    priority: MEANWHILE
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=settings(stages.flyby),
        code=code("reference_run"),
    script:
        "../scripts/reference_run.py"


rule encounter:
    """One named flyby's residuals and geometry."""
    input:
        snapshot="results/snapshot.csv",
        response="results/response.bin",
        belt=belt_partials,
        reference="results/encounters/{encounter}/reference.json",
        due=due("encounter"),
    output:
        residuals="results/encounters/{encounter}/residuals.csv",
        summary="results/encounters/{encounter}/summary.json",
    log:
        "logs/encounter/{encounter}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=common_settings(stages.encounter),
        code=code("encounter"),
    script:
        "../scripts/encounter.py"


rule estimates:
    """The impulse model's estimates for the encounter."""
    input:
        summary="results/encounters/{encounter}/summary.json",
        due=due("estimates"),
    output:
        estimates="results/encounters/{encounter}/estimates.json",
    log:
        "logs/estimates/{encounter}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=common_settings(stages.estimates),
        code=code("estimates"),
    script:
        "../scripts/estimates.py"


rule portrait:
    """The encounter's paths, and the spectrum of the century after it."""
    input:
        snapshot="results/snapshot.csv",
        reference="results/encounters/{encounter}/reference.json",
        due=due("portrait"),
    output:
        paths="results/encounters/{encounter}/paths.csv",
        spectrum="results/encounters/{encounter}/spectrum.csv",
    log:
        "logs/portrait/{encounter}.log",
    priority: MEANWHILE
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(needs.direct),
        runtime=minutes(needs.direct),
    params:
        settings=common_settings(stages.portrait),
        code=code("portrait"),
    script:
        "../scripts/portrait.py"


rule check_linearity:
    """Direct runs from masses that round-off swamps to those that are nonlinear."""
    input:
        snapshot="results/snapshot.csv",
        baseline="results/baseline.parquet",
        reference="results/encounters/{encounter}/reference.json",
        due=due("check_linearity"),
    output:
        linearity="results/encounters/{encounter}/linearity.csv",
    log:
        "logs/check_linearity/{encounter}.log",
    priority: MEANWHILE
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(needs.direct),
        runtime=minutes(needs.direct),
    params:
        code=code("check_linearity"),
    script:
        "../scripts/check_linearity.py"


rule check_integrators:
    """WHFast and the linear engine against IAS15."""
    input:
        snapshot="results/snapshot.csv",
        baseline="results/baseline.parquet",
        reference="results/encounters/{encounter}/reference.json",
        residuals="results/encounters/{encounter}/residuals.csv",
        due=due("check_integrators"),
    output:
        integrators="results/encounters/{encounter}/integrators.csv",
    log:
        "logs/check_integrators/{encounter}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(needs.direct),
        runtime=minutes(needs.direct),
    params:
        code=code("check_integrators"),
    script:
        "../scripts/check_integrators.py"


rule check_bodies:
    """How much the residuals change when bodies are left out."""
    input:
        snapshot="results/snapshot.csv",
        baseline="results/baseline.parquet",
        reference="results/encounters/{encounter}/reference.json",
        due=due("check_bodies"),
    output:
        bodies="results/encounters/{encounter}/bodies.csv",
    log:
        "logs/check_bodies/{encounter}.log",
    priority: MEANWHILE
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(needs.direct),
        runtime=minutes(needs.direct),
    params:
        code=code("check_bodies"),
    script:
        "../scripts/check_bodies.py"


rule damping:
    """Bounds on the forces that the model leaves out."""
    input:
        snapshot="results/snapshot.csv",
        due=due("damping"),
    output:
        damping="results/damping.csv",
    log:
        "logs/damping.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=settings(stages.damping),
        code=code("damping"),
    script:
        "../scripts/damping.py"
