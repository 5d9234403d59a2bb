"""The halo's velocities in the Sun's frame, in km/s and at infinity."""

import math

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.ensemble.settings import HaloSampling, Sampling

# A slow PBH kicks a planet hardest, and the Sun gathers the slowest from many au around. So a
# sampler that aims also draws this share at these speeds.
SLOW_SHARE, SLOW_KM_S = 0.15, (5.0, 170.0)


def draw_velocities(halo: HaloSampling, u: Floats, direction: Floats) -> tuple[Floats, Floats]:
    """From numbers between 0 and 1 and isotropic directions. The weights make them a flux."""
    slow_share = SLOW_SHARE if halo.aimed_share and halo.speeds == "maxwellian" else 0.0
    speeds, shares = _galactic_speeds(halo)
    galactic = np.interp(u / (1 - slow_share), shares, speeds)[:, None] * direction
    velocity, weight = galactic - np.array(halo.sun_velocity_km_s), np.ones(len(u))
    if slow_share:
        slow = u > 1 - slow_share
        velocity[slow] = (
            np.interp(u[slow], (1 - slow_share, 1), SLOW_KM_S)[:, None] * direction[slow]
        )
        true = maxwellian(halo, velocity)
        weight = true / ((1 - slow_share) * true + slow_share * _slow_density(velocity) + 1e-300)
    return velocity, weight * np.linalg.norm(velocity, axis=1) / mean_speed_km_s(halo)


def mean_speed_km_s(sampling: Sampling) -> float:
    """Over directions, |w − u| averages to max + min² / (3 max) of the two speeds."""
    if not isinstance(sampling, HaloSampling):
        return sampling.speed_km_s
    speed, share = _galactic_speeds(sampling)
    middle, sun = (speed[1:] + speed[:-1]) / 2, np.linalg.norm(sampling.sun_velocity_km_s)
    larger, smaller = np.maximum(middle, sun), np.minimum(middle, sun)
    return float(np.diff(share) @ (larger + smaller**2 / (3 * larger)))


def maxwellian(halo: HaloSampling, velocity: Floats) -> Floats:
    """The share of PBHs for each (km/s)³ about these velocities."""
    cut = halo.escape_km_s / halo.v0_km_s
    kept = math.erf(cut) - 2 * cut * math.exp(-(cut**2)) / math.sqrt(math.pi)
    speed = np.linalg.norm(velocity + halo.sun_velocity_km_s, axis=1) / halo.v0_km_s
    volume: float = kept * math.pi**1.5 * halo.v0_km_s**3
    return np.where(speed <= cut, np.exp(-(speed**2)) / volume, 0)


def _slow_density(velocity: Floats) -> Floats:
    speed, (low, high) = np.linalg.norm(velocity, axis=1), SLOW_KM_S
    return np.asarray(((speed >= low) & (speed <= high)) / (4 * np.pi * speed**2 * (high - low)))


def _galactic_speeds(halo: HaloSampling) -> tuple[Floats, Floats]:
    """Speeds, and the share of PBHs that are slower: w² exp(−w²/v0²) up to the escape speed."""
    if halo.speeds == "single":
        return np.full(2, halo.speed_km_s), np.array([0.0, 1.0])
    speed = np.linspace(0, min(halo.escape_km_s, 6 * halo.v0_km_s), 4097)
    middle = (speed[1:] + speed[:-1]) / (2 * halo.v0_km_s)
    share = np.append(0, np.cumsum(middle**2 * np.exp(-(middle**2))))
    return speed, share / share[-1]
