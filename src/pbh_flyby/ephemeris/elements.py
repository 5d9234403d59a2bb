"""Turns orbital elements into a state, for a body that no ephemeris lists, such as a spacecraft."""

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import KM3_S2
from pbh_flyby.ephemeris.nbody import integrate, propagate, read_state, simulation
from pbh_flyby.ephemeris.settings import Body, Elements
from pbh_flyby.ephemeris.snapshot import STATE_KM, Snapshot


def state_from_elements(others: Snapshot, name: str, body: Body) -> Floats:
    """Return a body's barycentric state at the epoch of the snapshot `others`, in km and km/s.

    The elements hold at the date of perihelion. The body is placed among the others at that date,
    and is integrated with them to the epoch. Its heliocentric state is then added to the Sun's
    state in the snapshot, so the other bodies stay where their source puts them.
    """
    *shape, date = (getattr(body, key) for key in Elements.model_fields)
    then, gm = propagate(others, date), (body.gm_km3_s2 or 0.0) * KM3_S2
    start = then.state[0] + at_pericentre(np.array([shape]), then.gm[0] + gm)
    names = (*others.names, name)
    sim = simulation(np.append(then.gm, gm), np.vstack([then.state, start]), names)
    integrate(sim, others.epoch_jd - date, names)
    sun, *_, own = read_state(sim) / STATE_KM
    return np.asarray(own - sun + others.state_km[0])


def at_pericentre(elements: Floats, gm: float) -> Floats:
    """Return the states at pericentre of orbits with the given elements.

    Each row of `elements` holds the pericentre distance q in au, the eccentricity e, and then three
    angles in degrees: the inclination i, the longitude of the node Ω and the argument of pericentre
    ω. `gm` is the central mass's GM in au³/d², and the states are in au and au/d.
    """
    distance, e = elements.T[:2, :, None]
    tilt, node, argument = np.radians(elements.T[2:, :, None])
    ascending = np.hstack([np.cos(node), np.sin(node), np.zeros_like(node)])
    ahead = np.hstack([-np.sin(node) * np.cos(tilt), np.cos(node) * np.cos(tilt), np.sin(tilt)])
    out = np.cos(argument) * ascending + np.sin(argument) * ahead
    along = np.cos(argument) * ahead - np.sin(argument) * ascending
    return np.hstack([distance * out, np.sqrt(gm * (1 + e) / distance) * along])
