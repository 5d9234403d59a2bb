"""The asteroids of the belt, and the derivatives of the ranges with respect to their masses."""

from dataclasses import dataclass

from pbh_flyby.arrays import Floats


@dataclass(frozen=True)
class Asteroid:
    name: str
    id: int
    gm_km3_s2: float
    gm_sigma_km3_s2: float  # the width of the Gaussian prior on GM
    body: str | None = None  # its name in the snapshot, if it is also a body of the snapshot


@dataclass(frozen=True)
class BeltPartials:
    asteroids: tuple[Asteroid, ...]
    partials: Floats  # (observation, asteroid): metres for each km³/s² of GM
    # (observation, mode): the 1σ effects in metres of further asteroids, combined into modes and
    # sorted with the strongest first. Only a large belt has them; see modes.py.
    modes: Floats | None = None
