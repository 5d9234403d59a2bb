"""Shows the rows of comparison.csv on a page, and counts how many agree with the paper."""

import math
import re

import pandas as pd

from pbh_flyby.notation import number
from pbh_flyby.reports import markdown
from pbh_flyby.reports.markdown import Column

_HEADINGS = {
    "simulation": "Do the simulations agree with the paper?",
    "estimate": "Do the closed-form estimates agree with the paper?",
    "input": "Are the inputs the same as in the paper?",
}
_MOCKS = (
    "The rows of `mock_1e23` and `mock_1e27` repeat the searches of the paper's appendix. There "
    "λ is 2 Δ ln L, and v̂ is the PBH's direction of travel, which is nearly (0, 0, −1). The "
    "time reverse is a fit that travels along the true path backwards. The angle α, between the "
    "PBH's velocity and the line to the Sun, is among the inputs below, and β is the azimuth about "
    "that line."
)
_COLUMNS = {
    "quantity": Column("Quantity"),
    "paper": Column("Paper"),
    "computed": Column("Ours"),
    "unit": Column("Unit"),
    "note": Column("Note"),
}


def agreement_sentence(comparison: pd.DataFrame) -> str:
    """Return how many of the paper's results we reproduce. Its inputs are not counted."""
    sentences = []
    for kind, name in (
        ("simulation", "simulated results"),
        ("estimate", "closed-form estimates"),
    ):
        rows = comparison[comparison["kind"] == kind]
        ratio = rows["computed"] / rows["paper"]
        if len(rows):
            near, close = ratio.between(1 / 3, 3).sum(), ratio.between(0.95, 1.05).sum()
            sentences.append(
                f"Of the paper's {len(rows)} {name} that we repeat, {near} agree within a factor "
                f"of three, and {close} of those within 5 %."
            )
    return " ".join([*sentences, "The tables below say why the others differ."])


def agreement_section(comparison: pd.DataFrame) -> list[str]:
    """Return a heading and a table for each kind of row that the comparison has."""
    kinds, blocks = comparison["kind"], []
    for kind, heading in _HEADINGS.items():
        if (kinds == kind).any():
            rows = comparison[kinds == kind]
            has_mocks = rows["quantity"].str.startswith("Recovered").any()
            blocks += [f"## {heading}", _MOCKS if has_mocks else "", agreement_table(rows)]
    return blocks


def agreement_table(rows: pd.DataFrame) -> str:
    """Return a table of the paper's values beside ours."""
    shown = {
        column: list(map(_written, rows[column], rows["paper"], rows["quantity"]))
        for column in ("paper", "computed")
    }
    # The file keeps names such as "1e18 g", because scripts look its rows up by name.
    names = rows["quantity"].str.replace(r" (1e\d+)", _with_power_of_ten, regex=True)
    return markdown.defined_table(rows.assign(quantity=names, **shown), _COLUMNS)


def _written(value: float, paper: float, quantity: str) -> str:
    """Format a count in full, and any other value to two digits, or three if the paper has more."""
    if math.isnan(value):
        return "–"
    if quantity == "Samples":
        return f"{value:,.0f}"
    return number(value, 2 if float(f"{paper:.1e}") == paper else 3)


def _with_power_of_ten(found: re.Match[str]) -> str:
    return f" {number(float(found[1]))}"
