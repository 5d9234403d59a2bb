"""The paper's bounds on how much the forces that the model leaves out could change a residual.

Each is a bound on |δr₁/δr₀|. Here δr₀ is the residual in the model, and δr₁ is the first correction
to it from an omitted force (Section II B and Eq. 6 of the paper).
"""

import math

import numpy as np
import pandas as pd
from scipy.special import ellipe

from pbh_flyby.constants import (
    AU_KM,
    AU_M,
    C_M_S,
    G_SI,
    RADIUS_KM,
    SUN_LUMINOSITY_W,
    SUN_SPIN_KG_M2_S,
    YEAR_S,
)
from pbh_flyby.encounter.settings import DampingSettings
from pbh_flyby.engine.kepler import pericentre
from pbh_flyby.ephemeris.snapshot import Snapshot


def radiation_pressure(radius_m: float, gm_m3_s2: float, sun_gm_m3_s2: float) -> float:
    """Return the bound on |δr₁/δr₀| from radiation pressure over one orbit: Eq. 7 of the paper.

    It is 2π²R²L/(G M M_sun c), where R and M are the body's radius and mass, and L is the Sun's
    luminosity.
    """
    return (
        2 * math.pi**2 * radius_m**2 * SUN_LUMINOSITY_W * G_SI / (gm_m3_s2 * sun_gm_m3_s2 * C_M_S)
    )


def post_newtonian(axis_m: float, eccentricity: float, sun_gm_m3_s2: float, time_s: float) -> float:
    """Return the bound on |δr₁/δr₀| from post-Newtonian terms: Eq. 9 of the paper.

    It is (5/2)(GM/(x c²))(3GM/x³ − 2v²/x²) t² after the time t. Here M is the Sun's mass, x is the
    body's perihelion distance, and v is its mean orbital speed. `axis_m` is the semi-major axis.
    """
    x, gm = axis_m * (1 - eccentricity), sun_gm_m3_s2
    speed = math.sqrt(gm / axis_m) * 2 / math.pi * float(ellipe(eccentricity**2))
    return 2.5 * gm / (x * C_M_S**2) * (3 * gm / x**3 - 2 * speed**2 / x**2) * time_s**2


def lense_thirring(axis_m: float, eccentricity: float, time_s: float) -> float:
    """Return the bound on |δr₁/δr₀| from the Lense–Thirring effect: Eq. 14 of the paper.

    It is 6GJ a t/(c² b⁴) after the time t. Here J is the Sun's spin angular momentum, and a and b
    are the semi-major and semi-minor axes of the body's orbit.
    """
    minor = axis_m * math.sqrt(1 - eccentricity**2)
    return 6 * G_SI * SUN_SPIN_KG_M2_S * axis_m * time_s / (C_M_S**2 * minor**4)


def damping_budget(snapshot: Snapshot, settings: DampingSettings) -> pd.DataFrame:
    """Return the rows of damping.csv: the three bounds, for each link's target and each time.

    The bound from radiation pressure is NaN if the body's radius is not known. The other two are
    NaN if the body is not on a bound orbit about the Sun.
    """
    sun_gm, rows = snapshot.gm_km3_s2[0] * 1e9, []
    for link in settings.links:
        body = snapshot.names.index(link.target)
        axis, eccentricity = _orbit(snapshot, body)
        radius, gm = RADIUS_KM.get(link.target, math.nan) * 1e3, snapshot.gm_km3_s2[body] * 1e9
        rows += [
            {
                **link.labels(settings.links),
                "time_yr": time,
                "radiation_pressure": radiation_pressure(radius, gm, sun_gm),
                "post_newtonian": post_newtonian(axis, eccentricity, sun_gm, time * YEAR_S),
                "lense_thirring": lense_thirring(axis, eccentricity, time * YEAR_S),
            }
            for time in settings.times_yr
        ]
    return pd.DataFrame(rows)


def _orbit(snapshot: Snapshot, body: int) -> tuple[float, float]:
    """Return a body's heliocentric semi-major axis in metres, and its eccentricity.

    Both are NaN for the Sun itself, and for a body that is not bound to the Sun.
    """
    relative, gm = snapshot.state[body] - snapshot.state[0], snapshot.gm[0] + snapshot.gm[body]
    distance = float(np.linalg.norm(relative[:3]))
    if distance * AU_KM < 1 or (binding := 2 * gm / distance - relative[3:] @ relative[3:]) <= 0:
        return math.nan, math.nan
    axis = gm / binding
    return axis * AU_M, 1 - pericentre(relative[None], gm)[0][0] / axis
