"""The velocities of the halo's PBHs in the Sun's frame, far from the Sun, in km/s."""

import math

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.ensemble.settings import HaloSampling, Sampling

# A slow PBH gives a planet the largest kick, and the Sun focuses the slowest PBHs from many au
# around. So a Maxwellian sampler that aims at planets also oversamples slow PBHs. It draws this
# fraction of its speeds uniformly from this range, in the Sun's frame.
SLOW_FRACTION, SLOW_KM_S = 0.15, (5.0, 170.0)


def draw_velocities(halo: HaloSampling, u: Floats, direction: Floats) -> tuple[Floats, Floats]:
    """Return velocities with the shape (flyby, 3), and a weight for each.

    `u` is uniform between 0 and 1 and sets the speeds, and `direction` holds isotropic unit
    vectors. The weights undo the oversampling of slow PBHs. They also have a factor of the speed
    over the mean speed, so that the weighted samples represent a flux.
    """
    slow_fraction = SLOW_FRACTION if halo.aimed_share and halo.speeds == "maxwellian" else 0.0
    speeds, fractions = _galactic_speeds(halo)
    galactic = np.interp(u / (1 - slow_fraction), fractions, speeds)[:, None] * direction
    velocity, weight = galactic - np.array(halo.sun_velocity_km_s), np.ones(len(u))
    if slow_fraction:
        slow = u > 1 - slow_fraction
        velocity[slow] = (
            np.interp(u[slow], (1 - slow_fraction, 1), SLOW_KM_S)[:, None] * direction[slow]
        )
        true = maxwellian(halo, velocity)
        weight = true / (
            (1 - slow_fraction) * true + slow_fraction * _slow_density(velocity) + 1e-300
        )
    return velocity, weight * np.linalg.norm(velocity, axis=1) / mean_speed_km_s(halo)


def mean_speed_km_s(sampling: Sampling) -> float:
    """Return the mean speed of the PBHs in the Sun's frame.

    Let a be the larger and b the smaller of two speeds: the PBH's and the Sun's, both in the
    Galaxy's frame. Averaged over the PBH's direction, their relative speed is a + b²/(3a).
    """
    if not isinstance(sampling, HaloSampling):
        return sampling.speed_km_s
    speed, cumulative = _galactic_speeds(sampling)
    middle, sun = (speed[1:] + speed[:-1]) / 2, np.linalg.norm(sampling.sun_velocity_km_s)
    larger, smaller = np.maximum(middle, sun), np.minimum(middle, sun)
    return float(np.diff(cumulative) @ (larger + smaller**2 / (3 * larger)))


def maxwellian(halo: HaloSampling, velocity: Floats) -> Floats:
    """Return the halo's probability density per (km/s)³, at these velocities in the Sun's frame."""
    cut = halo.escape_km_s / halo.v0_km_s
    kept = math.erf(cut) - 2 * cut * math.exp(-(cut**2)) / math.sqrt(math.pi)
    speed = np.linalg.norm(velocity + halo.sun_velocity_km_s, axis=1) / halo.v0_km_s
    volume: float = kept * math.pi**1.5 * halo.v0_km_s**3
    return np.where(speed <= cut, np.exp(-(speed**2)) / volume, 0)


def _slow_density(velocity: Floats) -> Floats:
    """Return the probability density per (km/s)³ with which the extra slow PBHs are drawn."""
    speed, (low, high) = np.linalg.norm(velocity, axis=1), SLOW_KM_S
    return np.asarray(((speed >= low) & (speed <= high)) / (4 * np.pi * speed**2 * (high - low)))


def _galactic_speeds(halo: HaloSampling) -> tuple[Floats, Floats]:
    """Return a grid of speeds w in the Galaxy's frame, and the cumulative distribution on it.

    For a Maxwellian halo, the density of w is ∝ w² exp(−w²/v0²), up to the escape speed.
    """
    if halo.speeds == "single":
        return np.full(2, halo.speed_km_s), np.array([0.0, 1.0])
    speed = np.linspace(0, min(halo.escape_km_s, 6 * halo.v0_km_s), 4097)
    middle = (speed[1:] + speed[:-1]) / (2 * halo.v0_km_s)
    cumulative = np.append(0, np.cumsum(middle**2 * np.exp(-(middle**2))))
    return speed, cumulative / cumulative[-1]
