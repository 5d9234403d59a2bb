rule shard:
    """Fly one run of consecutive Sobol samples."""
    input:
        **MODEL,
        snapshot="results/snapshot.csv",
    output:
        shard="results/ensembles/{ensemble}/shards/{first}-{last}.parquet",
    resources:
        **needs(resources.shard),
    params:
        settings=share(stages.shard),
        errors=share(stages.errors),
    script:
        "../scripts/shard.py"


rule aggregate:
    """Join the shards, and refuse a missing, duplicated or non-finite row."""
    input:
        shards=shards,
    output:
        samples="results/ensembles/{ensemble}/samples.parquet",
    resources:
        **needs(resources.table),
    params:
        settings=share(stages.ensemble),
    script:
        "../scripts/aggregate.py"


rule audit:
    """Repeat the strongest, the closest and some typical flybys with IAS15."""
    input:
        **MODEL,
        snapshot="results/snapshot.csv",
        samples="results/ensembles/{ensemble}/samples.parquet",
    output:
        audit="results/ensembles/{ensemble}/audit.csv",
    resources:
        **needs(resources.audit),
    params:
        errors=share(stages.errors),
    script:
        "../scripts/audit.py"
