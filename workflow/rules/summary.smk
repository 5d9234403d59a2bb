rule paper:
    """Only the paper's chain, from the snapshot to its rate figures, and a page of its numbers."""
    input:
        **paper_results("fit", "scan", "samples", "audit", "peaks"),
        figures=ancient(paper_figures()),  # the page only links to them
    output:
        page="results/paper.md",
    localrule: True
    params:
        settings=share(stages.comparison),
    script:
        "../scripts/paper.py"


rule comparison:
    """Each number that the paper prints, beside ours."""
    input:
        unpack(compared_results),
        snapshot="results/snapshot.csv",
    output:
        comparison=report(
            "results/comparison.csv", caption="../report/comparison.rst", category="Comparison"
        ),
    localrule: True
    params:
        settings=share(stages.comparison),
    script:
        "../scripts/comparison.py"


rule summary:
    """The headline numbers and figures on one page."""
    input:
        results=summarised_results(),
        figures=ancient(all_figures()),  # the page only links to them
        snapshot="results/snapshot.csv",
        forces="results/forces.csv",
        damping="results/damping.csv",
        comparison="results/comparison.csv",
    output:
        page="results/summary.md",
        outlook="results/outlook.txt",
    localrule: True
    params:
        settings=share(stages.summary),
    script:
        "../scripts/summary.py"
