# Searches for one flyby. A search's residuals come from a mock, a user's table or JPL's files.


rule mock_residuals:
    """Make residuals from a direct IAS15 run and seeded noise."""
    input:
        snapshot="results/snapshot.csv",
        response="results/response.bin",
    output:
        residuals="results/searches/{search}/residuals.csv",
    log:
        "logs/mock_residuals/{search}.log",
    benchmark:
        "logs/mock_residuals/{search}.tsv"
    wildcard_constraints:
        search=searches_of("mock"),
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.direct),
        runtime=runtime_min(resources.direct),
    params:
        settings=stage_settings(stages.mock),
        code=code_of("../scripts/mock_residuals.py"),
    script:
        "../scripts/mock_residuals.py"


rule read_table:
    """Read a user's residuals, and check every row."""
    input:
        snapshot="results/snapshot.csv",
    output:
        residuals="results/searches/{search}/residuals.csv",
    log:
        "logs/read_table/{search}.log",
    benchmark:
        "logs/read_table/{search}.tsv"
    wildcard_constraints:
        search=searches_of("table"),
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.ranges),
        runtime=runtime_min(resources.ranges),
    params:
        settings=stage_settings(stages.table),
        code=code_of("../scripts/read_table.py"),
    script:
        "../scripts/read_table.py"


rule download_ranges:
    """Download one of JPL's range files."""
    output:
        ranges="results/searches/{search}/ranges{end}.txt",
    log:
        "logs/download_ranges/{search}{end}.log",
    benchmark:
        "logs/download_ranges/{search}{end}.tsv"
    wildcard_constraints:
        end=r"(-\d+)?",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.ranges),
        runtime=runtime_min(resources.ranges),
    params:
        settings=download_settings,
        code=code_of("../scripts/download_ranges.py"),
    script:
        "../scripts/download_ranges.py"


rule reduce_ranges:
    """Turn JPL's round-trip light times into one-way residuals against DE440."""
    input:
        ranges=downloaded_ranges,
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
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.ranges),
        runtime=runtime_min(resources.ranges),
    params:
        settings=stage_settings(stages.reduction),
        code=code_of("../scripts/reduce_ranges.py"),
    script:
        "../scripts/reduce_ranges.py"


rule search:
    """Find the best flyby, calibrate its significance on noise, and measure the sensitivity."""
    input:
        snapshot="results/snapshot.csv",
        residuals="results/searches/{search}/residuals.csv",
        response=if_mock("results/response.bin"),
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
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.search),
        runtime=runtime_min(resources.search),
    params:
        settings=stage_settings(stages.search),
        code=code_of("../scripts/search.py"),
    script:
        "../scripts/search.py"


rule posterior:
    """Sample the posterior of a candidate's mass, path, date and speed."""
    input:
        snapshot="results/snapshot.csv",
        residuals="results/searches/{search}/residuals.csv",
        result="results/searches/{search}/result.json",
        maxima="results/searches/{search}/maxima.json",
    output:
        samples="results/searches/{search}/posterior.parquet",
        summary="results/searches/{search}/posterior.json",
    log:
        "logs/posterior/{search}.log",
    benchmark:
        "logs/posterior/{search}.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.posterior),
        runtime=runtime_min(resources.posterior),
    params:
        settings=stage_settings(stages.search),
        code=code_of("../scripts/posterior.py"),
    script:
        "../scripts/posterior.py"


rule search_page:
    """Write the search's outcome on one page, and its limit if it found nothing."""
    input:
        result="results/searches/{search}/result.json",
        expected="results/searches/{search}/expected.csv",
        posterior=if_sampled("results/searches/{search}/posterior.json"),
        figures=search_page_figures,
    output:
        page="results/searches/{search}/summary.md",
        limit="results/searches/{search}/limit.txt",
    log:
        "logs/search_page/{search}.log",
    benchmark:
        "logs/search_page/{search}.tsv"
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.small),
        runtime=runtime_min(resources.small),
    params:
        settings=stage_settings(stages.search),
        version=VERSION,
        code=code_of("../scripts/search_page.py"),
    script:
        "../scripts/search_page.py"
