# One rule for each figure: figure_rate, figure_forecast, figure_search and so on.
# pbh_flyby/figures/catalogue.py lists them with their inputs, and ../report has their captions.
for kind, figure in FIGURES.items():

    rule:
        name:
            f"figure_{kind}"
        input:
            results=figure_inputs(figure),
        output:
            **figure_outputs(kind, figure),
        localrule: True
        params:
            kind=kind,
        script:
            "../scripts/figure.py"
