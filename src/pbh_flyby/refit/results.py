"""What a refit needs to know of the belt."""

from dataclasses import dataclass

from pbh_flyby.arrays import Floats


@dataclass(frozen=True)
class Asteroid:
    name: str
    id: int
    gm_km3_s2: float
    gm_sigma_km3_s2: float
    body: str | None = None  # its name in the snapshot, if it is there too


@dataclass(frozen=True)
class BeltPartials:
    asteroids: tuple[Asteroid, ...]
    partials: Floats  # (observation, asteroid): metres for each km³/s² of GM
