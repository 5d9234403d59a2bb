rule mock_residuals:
    """A direct IAS15 run plus seeded noise."""
    input:
        snapshot="results/snapshot.csv",
        baseline="results/baseline.parquet",
        due=due("mock_residuals"),
    output:
        residuals="results/searches/{search}/residuals.csv",
    log:
        "logs/mock_residuals/{search}.log",
    wildcard_constraints:
        search=searches_of("mock"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=settings(stages.mock),
        code=code("mock_residuals"),
    script:
        "../scripts/mock_residuals.py"


rule read_table:
    """A user's residuals, checked row by row."""
    input:
        snapshot="results/snapshot.csv",
        due=due("read_table"),
    output:
        residuals="results/searches/{search}/residuals.csv",
    log:
        "logs/read_table/{search}.log",
    wildcard_constraints:
        search=searches_of("table"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=settings(stages.table),
        code=code("read_table"),
    script:
        "../scripts/read_table.py"


rule download_ranges:
    """Fetch a range file once."""
    input:
        due=due("download_ranges"),
    output:
        ranges="results/searches/{search}/ranges{end}.txt",
    log:
        "logs/download_ranges/{search}{end}.log",
    wildcard_constraints:
        end=r"(-\d+)?",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=download_settings,
        code=code("download_ranges"),
    script:
        "../scripts/download_ranges.py"


rule reduce_ranges:
    """JPL's round-trip light times as one-way residuals against DE440."""
    input:
        ranges=downloaded_ranges,
        due=due("reduce_ranges"),
    output:
        residuals="results/searches/{search}/residuals.csv",
    log:
        "logs/reduce_ranges/{search}.log",
    benchmark:
        "logs/reduce_ranges/{search}.tsv"
    wildcard_constraints:
        search=searches_of("jpl_range"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=settings(stages.reduction),
        code=code("reduce_ranges"),
    script:
        "../scripts/reduce_ranges.py"


rule search:
    """Find the best flyby, calibrate it on noise, and measure the sensitivity."""
    input:
        snapshot="results/snapshot.csv",
        residuals="results/searches/{search}/residuals.csv",
        response=mock_response,
        due=due("search"),
    output:
        result="results/searches/{search}/result.json",
        best_fit="results/searches/{search}/best_fit.csv",
        noise_spectrum="results/searches/{search}/noise_spectrum.csv",
        noise_trials="results/searches/{search}/noise_trials.csv",
        sensitivity="results/searches/{search}/sensitivity.csv",
        expected="results/searches/{search}/expected.csv",
        maxima="results/searches/{search}/maxima.json",
    log:
        "logs/search/{search}.log",
    benchmark:
        "logs/search/{search}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(needs.search),
        runtime=minutes(needs.search),
    params:
        settings=settings(stages.search),
        code=code("search"),
    script:
        "../scripts/search.py"


rule posterior:
    """Sample a candidate's mass, path, date and speed."""
    input:
        snapshot="results/snapshot.csv",
        residuals="results/searches/{search}/residuals.csv",
        result="results/searches/{search}/result.json",
        maxima="results/searches/{search}/maxima.json",
        due=due("posterior"),
    output:
        samples="results/searches/{search}/posterior.parquet",
        summary="results/searches/{search}/posterior.json",
    log:
        "logs/posterior/{search}.log",
    benchmark:
        "logs/posterior/{search}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(needs.posterior),
        runtime=minutes(needs.posterior),
    params:
        settings=settings(stages.search),
        code=code("posterior"),
    script:
        "../scripts/posterior.py"


rule search_page:
    """The search's outcome on one page."""
    input:
        result="results/searches/{search}/result.json",
        posterior=posterior_summary,
        figures=page_figures,
        due=due("search_page"),
    output:
        page="results/searches/{search}/summary.md",
    log:
        "logs/search_page/{search}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code("search_page"),
    script:
        "../scripts/search_page.py"
