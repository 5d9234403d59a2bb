rule baseline:
    """The unperturbed ranges at the observation times."""
    input:
        snapshot="results/snapshot.csv",
        due=due("baseline"),
    output:
        baseline="results/baseline.parquet",
    log:
        "logs/baseline.log",
    priority: FIRST
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=settings(stages.campaign),
        code=code("baseline"),
    script:
        "../scripts/baseline.py"


rule response:
    """The state-transition matrices along the baseline, folded into panels."""
    input:
        snapshot="results/snapshot.csv",
        baseline="results/baseline.parquet",
        due=due("response"),
    output:
        response="results/response.bin",
    log:
        "logs/response.log",
    benchmark:
        "logs/response.tsv"
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(needs.response),
        runtime=minutes(needs.response),
    params:
        code=code("response"),
    script:
        "../scripts/response.py"


rule belt:
    """How the ranges change with each asteroid's mass."""
    input:
        snapshot="results/snapshot.csv",
        response="results/response.bin",
        due=due("belt"),
    output:
        belt="results/belt.parquet",
    log:
        "logs/belt.log",
    benchmark:
        "logs/belt.tsv"
    priority: FIRST
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(needs.belt),
        runtime=minutes(needs.belt),
    params:
        settings=settings(stages.belt),
        code=code("belt"),
    script:
        "../scripts/belt.py"
