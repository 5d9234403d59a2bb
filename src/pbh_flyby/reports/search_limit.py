"""Writes the limit on f_PBH that follows from a search without a candidate."""

import pandas as pd

from pbh_flyby import __version__
from pbh_flyby.search.results import SearchResult
from pbh_flyby.search.settings import SearchSettings
from pbh_flyby.statistics.counts import TOO_FEW, too_few_samples
from pbh_flyby.statistics.limits import comments, f_pbh_limit, limit_file
from pbh_flyby.statistics.premises import belt_note, velocities_note


def search_limit(result: SearchResult, expected: pd.DataFrame, settings: SearchSettings) -> str:
    """Return the text of a search's limit.txt, from its table expected.csv.

    The file has only comments if the search found a candidate, or could not have found one. A row
    that rests on too few samples is a comment too.
    """
    title = f"Search by pbh-flyby {__version__}"
    if result.detected:
        return comments([f"{title}: it found a candidate, so it gives no limit.", result.verdict])
    if 1 / (1 + result.noise_trials) > result.detection_p_value:
        cause = f"{result.noise_trials} noise trials are too few for any detection"
        return comments([f"{title}: {cause}, so it gives no limit."])
    origin = (
        "The residuals are simulated, so this limit is not a measurement."
        if settings.is_mock
        else "This limit comes from data. It is too strong if an ephemeris with more parameters "
        "than the refit's was fitted to the same ranges."
    )
    notes = [
        f"{title}: 95 % upper limit on f_PBH, since no flyby was found in {result.rows} ranges.",
        origin,
        f"Mass function: one mass, in point masses. Density: {settings.density_gev_cm3:g} GeV/cm3 "
        "at f_PBH = 1.",
        velocities_note(settings.halo),
        belt_note(settings.refit),
        f"Detection: a template with an SNR above {result.bank_snr_threshold:.3g}, which is p <= "
        f"{result.detection_p_value:g} under {result.noise} noise.",
        f"Only flybys within {settings.max_impact_au:g} au are counted, which weakens the limit "
        "at the largest masses.",
        *(f"Warning: {warning}" for warning in result.warnings),
    ]
    limit = f_pbh_limit(expected["detections"].to_numpy())
    doubts = [TOO_FEW if too_few else "" for too_few in too_few_samples(expected)]
    return limit_file(notes, expected["mass_g"], limit, doubts)
