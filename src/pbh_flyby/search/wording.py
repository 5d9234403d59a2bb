"""The sentences that state the outcome of a search."""

from math import log10

from pbh_flyby.notation import dated, measured, number
from pbh_flyby.search.results import FittedFlyby


def verdict(best: FittedFlyby, p_value: float, trials: int, detected: bool) -> str:
    """Return the outcome of a search in one sentence."""
    if detected:
        return (
            f"{stands_out(p_value, trials)}; at {number(best.speed_km_s, 3)} km/s, it fits best "
            f"with {positive(best.mass_g, best.mass_error_g)} g, impact parameter "
            f"{positive(best.impact_au, best.impact_error_au)} au and perihelion "
            f"{dated(best.perihelion_jd_tdb, best.perihelion_error_d)}."
        )
    if _unmatched(p_value, trials):
        return f"Undecided: no noise trial does as well, but {trials} are too few."
    return (
        "No flyby is detected: noise alone gives a match at least this good with probability "
        f"{number(p_value)}."
    )


def stands_out(p_value: float, trials: int) -> str:
    """Return the clause that announces a candidate and gives its p-value."""
    relation = "≤" if _unmatched(p_value, trials) else "="
    return f"A candidate flyby stands out from the noise (p {relation} {number(p_value)})"


def positive(value: float, error: float) -> str:
    """Format a quantity that cannot be negative, with its error.

    If the error is as large as the value, no digit is significant, so only the nearest power of ten
    is given.
    """
    if error < value:
        return measured(value, error)
    return f"roughly {number(10.0 ** round(log10(value)))}" if value else "0"


def _unmatched(p_value: float, trials: int) -> bool:
    """Return whether no noise trial reached the data's statistic."""
    return p_value == 1 / (1 + trials)
