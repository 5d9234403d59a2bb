# Forecasts for a user's own model of the dark matter, from the samples of halo ensembles.


rule read_population:
    """Tabulate a population's mass function, and read the limits that it is compared with."""
    output:
        mass_function="results/populations/{population}/mass_function.json",
        compare="results/populations/{population}/compare.csv",
    log:
        "logs/read_population/{population}.log",
    benchmark:
        "logs/read_population/{population}.tsv"
    priority: USER_FILE_PRIORITY
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.small),
        runtime=runtime_min(resources.small),
    params:
        settings=stage_settings(stages.population_files),
        code=code_of("../scripts/read_population.py"),
    script:
        "../scripts/read_population.py"


rule population:
    """Add up the detections of a population's components, over its mass function."""
    input:
        samples=of_components("samples.parquet"),
        forecasts=of_components("forecast.csv"),
        backgrounds=of_components("background.csv"),
        mass_function="results/populations/{population}/mass_function.json",
    output:
        forecast="results/populations/{population}/forecast.csv",
        limit="results/populations/{population}/limit.txt",
        summary="results/populations/{population}/summary.json",
    log:
        "logs/population/{population}.log",
    benchmark:
        "logs/population/{population}.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory_mb(resources.population),
        runtime=runtime_min(resources.population),
    params:
        settings=stage_settings(stages.population),
        version=VERSION,
        code=code_of("../scripts/population.py"),
    script:
        "../scripts/population.py"
