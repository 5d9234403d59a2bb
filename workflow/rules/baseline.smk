rule baseline:
    """The unperturbed ranges at the observation times."""
    input:
        snapshot="results/snapshot.csv",
    output:
        baseline="results/baseline.parquet",
    priority: FIRST
    localrule: True
    params:
        settings=share(stages.campaign),
    script:
        "../scripts/baseline.py"


rule response:
    """The state-transition matrices along the baseline, folded into panels."""
    input:
        **BASELINE,
    output:
        response="results/response.bin",
    priority: FIRST
    resources:
        **needs(resources.response),
    script:
        "../scripts/response.py"


rule belt:
    """How the ranges change with each asteroid's mass."""
    input:
        snapshot="results/snapshot.csv",
        response="results/response.bin",
    output:
        belt="results/belt.parquet",
    priority: FIRST
    resources:
        **needs(resources.belt),
    params:
        settings=share(stages.belt_source),
    script:
        "../scripts/belt.py"


rule forces:
    """How the ranges change with the size of each small force."""
    input:
        response="results/response.bin",
    output:
        forces="results/forces.parquet",
    priority: FIRST
    resources:
        **needs(resources.belt),
    params:
        settings=share(stages.force_source),
    script:
        "../scripts/forces.py"


rule force_errors:
    """How well the campaign can measure each force, beside the refit."""
    input:
        **(MODEL | {"forces": ["results/forces.parquet"]}),
    output:
        errors="results/forces.csv",
    resources:
        **needs(resources.belt),
    params:
        errors=share(stages.errors),
    script:
        "../scripts/force_errors.py"
