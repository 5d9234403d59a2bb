# What an ephemeris fit can adjust besides states and masses: the asteroid belt and small forces.


rule belt:
    """Compute how the ranges change with each asteroid's mass."""
    input:
        snapshot="results/snapshot.csv",
        response="results/response.bin",
    output:
        belt="results/belt.parquet",
    log:
        "logs/belt.log",
    benchmark:
        "logs/belt.tsv"
    priority: COMPILE_PRIORITY
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.belt),
        runtime=runtime_min(resources.belt),
    params:
        settings=stage_settings(stages.belt_source),
        code=code_of("../scripts/belt.py"),
    script:
        "../scripts/belt.py"


rule forces:
    """Compute how the ranges change with the size of each small force."""
    input:
        response="results/response.bin",
    output:
        forces="results/forces.parquet",
    log:
        "logs/forces.log",
    benchmark:
        "logs/forces.tsv"
    priority: COMPILE_PRIORITY
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.belt),
        runtime=runtime_min(resources.belt),
    params:
        settings=stage_settings(stages.force_source),
        code=code_of("../scripts/forces.py"),
    script:
        "../scripts/forces.py"


rule force_errors:
    """Compute how well the campaign can measure each force, beside the refit."""
    input:
        response="results/response.bin",
        belt=["results/belt.parquet"] if FITS_BELT else [],
        forces=["results/forces.parquet"],
    output:
        errors="results/forces.csv",
    log:
        "logs/force_errors.log",
    benchmark:
        "logs/force_errors.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.belt),
        runtime=runtime_min(resources.belt),
    params:
        errors=stage_settings(stages.errors),
        code=code_of("../scripts/force_errors.py"),
    script:
        "../scripts/force_errors.py"
