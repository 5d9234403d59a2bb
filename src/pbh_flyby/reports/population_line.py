"""States a population's forecast in one line."""

from pbh_flyby.ensemble.survival import is_resolved
from pbh_flyby.notation import number
from pbh_flyby.statistics.limits import EXCLUDED
from pbh_flyby.statistics.results import MOST_DOUBTFUL, Count, PopulationSummary


def population_line(summary: PopulationSummary) -> str:
    """Return the sentences that give a population's largest count and its strongest limit."""
    best, own = summary.largest, summary.as_tabulated
    if best is None:
        line = (
            "No mass gives a reliable count above zero, so this ranging limits nothing. Either too "
            "few sampled flybys are detected, or much of the mass function lies at masses that are "
            "flagged or outside `rates.mass_range_g`."
        )
    else:
        limit = EXCLUDED / best.detections
        line = (
            f"The largest reliable count is about {_detections(best)}, when the mass function "
            f"peaks at {number(best.mass_g, 2)} g. Seeing none would give f_PBH < "
            f"{number(limit, 1)} at 95 % confidence"
            f"{', which excludes nothing' if limit > 1 else ''}."
        )
    if own is None:
        return line
    doubt = "" if own.reliable else " That count is unreliable, because its masses are flagged."
    if not is_resolved(own.detections, own.detections_error):
        doubt = " That count is unreliable, because it rests on too few samples."
    if own.outside_fraction > MOST_DOUBTFUL:
        doubt = (
            f" That count is unreliable, because {100 * own.outside_fraction:.0f} % of the mass "
            "function lies outside `rates.mass_range_g`."
        )
    return (
        f"{line} As it is tabulated, with its peak at {number(own.mass_g, 2)} g, it gives about "
        f"{_detections(own)}.{doubt}"
    )


def _detections(count: Count) -> str:
    """Return a count in words, with its relative sampling error."""
    if not count.detections:
        return "0 detections"
    percent = number(100 * count.detections_error / count.detections, 1)
    return f"{number(count.detections, 1)} detections (sampling error {percent} %)"
