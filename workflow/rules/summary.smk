rule comparison:
    """Each number that the paper prints, beside ours."""
    input:
        unpack(compared_results),
        snapshot="results/snapshot.csv",
        due=due("comparison"),
    output:
        comparison=report(
            "results/comparison.csv", caption="../report/comparison.rst", category="Comparison"
        ),
    log:
        "logs/comparison.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=settings(stages.comparison),
        code=code("comparison"),
    script:
        "../scripts/comparison.py"


rule summary:
    """The headline numbers and figures on one page."""
    input:
        results=summarised_results(),
        figures=ancient(all_figures()),  # the page only links to them
        snapshot="results/snapshot.csv",
        damping="results/damping.csv",
        comparison="results/comparison.csv",
        due=due("summary"),
    output:
        page="results/summary.md",
        outlook="results/outlook.txt",
    log:
        "logs/summary.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=settings(stages.summary),
        code=code("summary"),
    script:
        "../scripts/summary.py"
