"""The results of studying an encounter.

Closest approaches and impulses are keyed by the name of a body, and the other mappings by the name
of a link.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from pbh_flyby.engine.settings import Start

# The comparison with the paper ends the linear regime where δr departs from its linear limit by
# this fraction of a link's peak residual.
NONLINEAR = 0.01
# An encounter's results come from direct runs at its own mass if δr departs from its linear limit
# by more than this fraction of a link's peak residual. It is the accuracy of the linear engine.
MOST_DEPARTURE = 1e-3
POINT_ESTIMATES = "The paper's estimates are for a point mass, and ignore this clump's radius."


@dataclass(frozen=True)
class Reference:
    """The contents of reference.json: the IAS15 run that the summary and the checks all use."""

    start: Start
    residual_m_g: tuple[float, ...]  # δr per gram of a light PBH, at each observation
    perihelion_au: float
    perihelion_time_d: float
    nearest_sun_time_d: float  # the time of perihelion, but limited to the span of the run
    closest_approach_au: Mapping[str, float]
    closest_approach_time_d: Mapping[str, float]
    # δr in metres from a run at the flyby's own mass, or None if δr is linear at that mass
    nonlinear_m: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Summary:
    """The contents of summary.json: an encounter's geometry, detection statistics and warnings."""

    encounter: Start
    mass_g: float
    perihelion_au: float
    perihelion_time_d: float
    nearest_sun_time_d: float
    inside_sun: bool
    q_fom: float
    snr: float
    snr_post_fit: float
    closest_approach_au: Mapping[str, float]
    closest_approach_time_d: Mapping[str, float]
    largest_residual_m: Mapping[str, float]
    nonlinearity: float  # how far a direct run is from the linear engine, as a fraction of a peak
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Estimates:
    """The contents of estimates.json: the paper's Section II A estimates for an encounter."""

    number_within_jupiter: float
    impulse_m_s: Mapping[str, float]
    min_time_yr: Mapping[str, float]
    max_impact_au: Mapping[str, float]
