rule reference_run:
    """One named flyby in IAS15, for its summary and its checks."""
    input:
        **BASELINE,
    output:
        reference="results/encounters/{encounter}/reference.json",
    priority: MEANWHILE
    localrule: True
    params:
        settings=share(stages.flyby),
    script:
        "../scripts/reference_run.py"


rule encounter:
    """One named flyby's residuals and geometry."""
    input:
        **MODEL,
        snapshot="results/snapshot.csv",
        reference="results/encounters/{encounter}/reference.json",
    output:
        residuals="results/encounters/{encounter}/residuals.csv",
        summary="results/encounters/{encounter}/summary.json",
    localrule: True
    params:
        errors=share(stages.errors),
    script:
        "../scripts/encounter.py"


rule estimates:
    """The impulse model's estimates for the encounter."""
    input:
        summary="results/encounters/{encounter}/summary.json",
    output:
        estimates="results/encounters/{encounter}/estimates.json",
    localrule: True
    params:
        settings=share(stages.estimates),
    script:
        "../scripts/estimates.py"


rule portrait:
    """The encounter's paths, and the spectrum of the century after it."""
    input:
        snapshot="results/snapshot.csv",
        reference="results/encounters/{encounter}/reference.json",
    output:
        paths="results/encounters/{encounter}/paths.csv",
        spectrum="results/encounters/{encounter}/spectrum.csv",
    priority: MEANWHILE
    resources:
        **needs(resources.direct),
    params:
        settings=share(stages.portrait),
    script:
        "../scripts/portrait.py"


rule check_linearity:
    """Direct runs from masses that round-off swamps to those that are nonlinear."""
    input:
        **ENCOUNTER,
    output:
        linearity="results/encounters/{encounter}/linearity.csv",
    priority: MEANWHILE
    resources:
        **needs(resources.direct),
    script:
        "../scripts/check_linearity.py"


rule check_integrators:
    """WHFast and the linear engine against IAS15."""
    input:
        **ENCOUNTER,
        residuals="results/encounters/{encounter}/residuals.csv",
    output:
        integrators="results/encounters/{encounter}/integrators.csv",
    resources:
        **needs(resources.direct),
    script:
        "../scripts/check_integrators.py"


rule check_bodies:
    """How much the residuals change when bodies are left out."""
    input:
        **ENCOUNTER,
    output:
        bodies="results/encounters/{encounter}/bodies.csv",
    priority: MEANWHILE
    resources:
        **needs(resources.direct),
    script:
        "../scripts/check_bodies.py"


rule damping:
    """Bounds on the forces that the model leaves out."""
    input:
        snapshot="results/snapshot.csv",
    output:
        damping="results/damping.csv",
    localrule: True
    params:
        settings=share(stages.damping),
    script:
        "../scripts/damping.py"
