rule mock_residuals:
    """A direct IAS15 run plus seeded noise."""
    input:
        **BASELINE,
    output:
        residuals="results/searches/{search}/residuals.csv",
    wildcard_constraints:
        search=searches_of("mock"),
    localrule: True
    params:
        settings=share(stages.mock),
    script:
        "../scripts/mock_residuals.py"


rule read_table:
    """A user's residuals, checked row by row."""
    input:
        snapshot="results/snapshot.csv",
    output:
        residuals="results/searches/{search}/residuals.csv",
    wildcard_constraints:
        search=searches_of("table"),
    localrule: True
    params:
        settings=share(stages.table),
    script:
        "../scripts/read_table.py"


rule download_ranges:
    """Fetch a range file once."""
    output:
        ranges="results/searches/{search}/ranges{end}.txt",
    wildcard_constraints:
        end=r"(-\d+)?",
    localrule: True
    params:
        settings=download_settings,
    script:
        "../scripts/download_ranges.py"


rule reduce_ranges:
    """JPL's round-trip light times as one-way residuals against DE440."""
    input:
        ranges=downloaded_ranges,
    output:
        residuals="results/searches/{search}/residuals.csv",
    wildcard_constraints:
        search=searches_of("jpl_range"),
    localrule: True
    params:
        settings=share(stages.reduction),
    script:
        "../scripts/reduce_ranges.py"


rule search:
    """Find the best flyby, calibrate it on noise, and measure the sensitivity."""
    input:
        snapshot="results/snapshot.csv",
        residuals="results/searches/{search}/residuals.csv",
        response=mock_response,
    output:
        result="results/searches/{search}/result.json",
        best_fit="results/searches/{search}/best_fit.csv",
        noise_spectrum="results/searches/{search}/noise_spectrum.csv",
        noise_trials="results/searches/{search}/noise_trials.csv",
        sensitivity="results/searches/{search}/sensitivity.csv",
        expected="results/searches/{search}/expected.csv",
        maxima="results/searches/{search}/maxima.json",
    resources:
        **needs(resources.search),
    params:
        settings=share(stages.search),
    script:
        "../scripts/search.py"


rule posterior:
    """Sample a candidate's mass, path, date and speed."""
    input:
        snapshot="results/snapshot.csv",
        residuals="results/searches/{search}/residuals.csv",
        result="results/searches/{search}/result.json",
        maxima="results/searches/{search}/maxima.json",
    output:
        samples="results/searches/{search}/posterior.parquet",
        summary="results/searches/{search}/posterior.json",
    resources:
        **needs(resources.posterior),
    params:
        settings=share(stages.search),
    script:
        "../scripts/posterior.py"


rule search_page:
    """The search's outcome on one page."""
    input:
        result="results/searches/{search}/result.json",
        posterior=posterior_summary,
        figures=page_figures,
    output:
        page="results/searches/{search}/summary.md",
    localrule: True
    script:
        "../scripts/search_page.py"
