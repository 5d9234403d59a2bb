# Each figure is drawn by the module of pbh_flyby.figures that it names. Its caption is in ../report.


rule figure_rate:
    input:
        rates="results/ensembles/{ensemble}/rates.csv",
        peaks="results/ensembles/{ensemble}/peaks.csv",
        fit="results/ensembles/{ensemble}/fit.json",
    output:
        **figure_files("rate", "ensemble", "Rates"),
    log:
        "logs/figure_rate/{ensemble}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        module="rate",
        code=code("figure", "figures.rate"),
    script:
        "../scripts/figure.py"


rule figure_models:
    input:
        rates="results/ensembles/{ensemble}/rates.csv",
        peaks="results/ensembles/{ensemble}/peaks.csv",
    output:
        **figure_files("models", "ensemble", "Rates"),
    log:
        "logs/figure_models/{ensemble}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        module="models",
        code=code("figure", "figures.models"),
    script:
        "../scripts/figure.py"


rule figure_survival:
    input:
        survival="results/ensembles/{ensemble}/survival.csv",
        fit="results/ensembles/{ensemble}/fit.json",
    output:
        **figure_files("survival", "ensemble", "Rates"),
    log:
        "logs/figure_survival/{ensemble}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        module="survival",
        code=code("figure", "figures.survival"),
    script:
        "../scripts/figure.py"


rule figure_tail_index:
    input:
        scan="results/ensembles/{ensemble}/tail_scan.csv",
        fit="results/ensembles/{ensemble}/fit.json",
    output:
        **figure_files("tail_index", "ensemble", "Rates"),
    log:
        "logs/figure_tail_index/{ensemble}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        module="tail_index",
        code=code("figure", "figures.tail_index"),
    script:
        "../scripts/figure.py"


rule figure_forecast:
    input:
        forecast="results/ensembles/{ensemble}/forecast.csv",
    output:
        **figure_files("forecast", "ensemble", "Forecasts"),
    log:
        "logs/figure_forecast/{ensemble}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        module="forecast",
        code=code("figure", "figures.forecast"),
    script:
        "../scripts/figure.py"


rule figure_assumptions:
    input:
        assumptions="results/ensembles/{ensemble}/assumptions.csv",
        forecast="results/ensembles/{ensemble}/forecast.csv",
    output:
        **figure_files("assumptions", "ensemble", "Forecasts"),
    log:
        "logs/figure_assumptions/{ensemble}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        module="assumptions",
        code=code("figure", "figures.assumptions"),
    script:
        "../scripts/figure.py"


rule figure_sky:
    input:
        sky="results/ensembles/{ensemble}/sky.csv",
    output:
        **figure_files("sky", "ensemble", "Forecasts"),
    log:
        "logs/figure_sky/{ensemble}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        module="sky",
        code=code("figure", "figures.sky"),
    script:
        "../scripts/figure.py"


rule figure_orbits:
    input:
        paths="results/encounters/{encounter}/paths.csv",
        summary="results/encounters/{encounter}/summary.json",
    output:
        **figure_files("orbits", "encounter", "Encounters"),
    log:
        "logs/figure_orbits/{encounter}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        module="orbits",
        code=code("figure", "figures.orbits"),
    script:
        "../scripts/figure.py"


rule figure_residuals:
    input:
        residuals="results/encounters/{encounter}/residuals.csv",
        paths="results/encounters/{encounter}/paths.csv",
        summary="results/encounters/{encounter}/summary.json",
        estimates="results/encounters/{encounter}/estimates.json",
    output:
        **figure_files("residuals", "encounter", "Encounters"),
    log:
        "logs/figure_residuals/{encounter}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        module="residuals",
        code=code("figure", "figures.residuals"),
    script:
        "../scripts/figure.py"


rule figure_spectrum:
    input:
        spectrum="results/encounters/{encounter}/spectrum.csv",
    output:
        **figure_files("spectrum", "encounter", "Encounters"),
    log:
        "logs/figure_spectrum/{encounter}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        module="spectrum",
        code=code("figure", "figures.spectrum"),
    script:
        "../scripts/figure.py"


rule figure_linearity:
    input:
        linearity="results/encounters/{encounter}/linearity.csv",
    output:
        **figure_files("linearity", "encounter", "Checks"),
    log:
        "logs/figure_linearity/{encounter}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        module="linearity",
        code=code("figure", "figures.linearity"),
    script:
        "../scripts/figure.py"


rule figure_integrators:
    input:
        variants="results/encounters/{encounter}/integrators.csv",
    output:
        **figure_files("integrators", "encounter", "Checks"),
    log:
        "logs/figure_integrators/{encounter}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        module="differences",
        code=code("figure", "figures.differences"),
    script:
        "../scripts/figure.py"


rule figure_bodies:
    input:
        variants="results/encounters/{encounter}/bodies.csv",
    output:
        **figure_files("bodies", "encounter", "Checks"),
    log:
        "logs/figure_bodies/{encounter}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        module="differences",
        code=code("figure", "figures.differences"),
    script:
        "../scripts/figure.py"


rule figure_best_fit:
    input:
        best_fit="results/searches/{search}/best_fit.csv",
        result="results/searches/{search}/result.json",
    output:
        **figure_files("best_fit", "search", "Searches"),
    log:
        "logs/figure_best_fit/{search}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        module="best_fit",
        code=code("figure", "figures.best_fit"),
    script:
        "../scripts/figure.py"


rule figure_search:
    input:
        result="results/searches/{search}/result.json",
        best_fit="results/searches/{search}/best_fit.csv",
        noise_spectrum="results/searches/{search}/noise_spectrum.csv",
        noise_trials="results/searches/{search}/noise_trials.csv",
        sensitivity="results/searches/{search}/sensitivity.csv",
        expected="results/searches/{search}/expected.csv",
    output:
        **figure_files("search", "search", "Searches"),
    log:
        "logs/figure_search/{search}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        module="search",
        code=code("figure", "figures.search"),
    script:
        "../scripts/figure.py"
