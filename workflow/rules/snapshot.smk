rule fetch_horizons:
    """Ask JPL Horizons for one body after another, and keep the replies."""
    output:
        replies=directory("results/horizons"),
    localrule: True
    params:
        settings=share(stages.horizons),
    script:
        "../scripts/fetch_horizons.py"


rule snapshot:
    """The bodies' states at the epoch."""
    input:
        replies=horizons_replies,
    output:
        snapshot="results/snapshot.csv",
    localrule: True
    params:
        settings=share(stages.snapshot),
    script:
        "../scripts/snapshot.py"
