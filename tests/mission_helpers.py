"""Configs of missions that the tests of links and spacecraft share."""

from common import BARE
from helpers import merged

import pbh_flyby

NO_PLANETS = dict.fromkeys(["Mercury", "Venus", "Mars"])
PROBE = {
    "perihelion_au": 1.1,
    "eccentricity": 0.05,
    "inclination_deg": 10,
    "node_deg": 40,
    "argument_deg": 70,
    "perihelion_date": "2023-10-14",
}
NEARBY_FLYBY = {"mass_g": 1e21, "r0_au": 60, "alpha_rad": 0.03, "theta_rad": 1.0}


def links_config(*links, span_yr=20, cadence_d=10, sigma_m=0.003):
    """A campaign with one instrument for each (observer, target)."""
    ranging = {"cadence_d": cadence_d, "sigma_m": sigma_m}
    targets = {f"{a} to {b}": {"observer": a, "body": b, **ranging} for a, b in links}
    return {"observations": {"span_yr": span_yr, "targets": NO_PLANETS | targets}}


def probe_config(span_yr=10, cadence_d=10, **elements):
    """The probe, ranged from Earth to 1 mm, with only the two states in the refit."""
    probe = {"cadence_d": cadence_d, "sigma_m": 1e-3}
    return {
        "ephemeris": {"bodies": {"probe": PROBE | elements}},
        "observations": {"span_yr": span_yr, "targets": NO_PLANETS | {"probe": probe}},
        "refit": BARE["refit"]
        | {"states": ["Earth", "probe"], "masses": [], "accelerations": {"probe": "none"}},
    }


def pushed(sigma_m_s2, interval_d, body="probe"):
    return {
        "refit": {"accelerations": {body: {"sigma_m_s2": sigma_m_s2, "interval_d": interval_d}}}
    }


def system_of(*layers):
    config = {}
    for layer in layers:
        config = merged(config, layer)
    return pbh_flyby.SolarSystem(config, progress=False)
