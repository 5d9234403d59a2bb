# One rule for each figure: figure_rate, figure_forecast, figure_search and so on.
# pbh_flyby/figures/catalogue.py lists them with their inputs, and ../report has their captions.
for kind, figure in FIGURES.items():
    subject = f"{{{figure.subject}}}"  # The wildcard {ensemble}, {search} and so on.

    rule:
        name:
            f"figure_{kind}"
        input:
            results=[f"results/{GROUPS[figure.subject]}/{subject}/{file}" for file in figure.files],
        output:
            png=report(
                f"results/figures/{kind}-{subject}.png",
                caption=f"../report/{kind}.rst",
                category=figure.category,
                labels={"name": subject, "figure": kind},
            ),
            pdf=f"results/figures/{kind}-{subject}.pdf",
        log:
            f"logs/figure_{kind}/{subject}.log",
        benchmark:
            f"logs/figure_{kind}/{subject}.tsv"
        localrule: True
        conda:
            "../../envs/environment.yaml"
        resources:
            mem_mb=memory_mb(resources.small),
            runtime=runtime_min(resources.small),
        params:
            kind=kind,
            version=VERSION,
            code=code_of("../scripts/figure.py", module_of(kind)),
        script:
            "../scripts/figure.py"
