"""The bodies' masses and states at one instant."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import AU_KM, KM3_S2, KM_S, OBLIQUITY_RAD

_COS, _SIN = np.cos(OBLIQUITY_RAD), np.sin(OBLIQUITY_RAD)
_ICRF_TO_ECLIPTIC = np.array([[1, 0, 0], [0, _COS, _SIN], [0, -_SIN, _COS]])
STATE_KM = np.repeat([1 / AU_KM, KM_S], 3)  # turns km and km/s into au and au/d
# A massless body is simulated with this GM, that of 15 nanograms. It moves no other body
# measurably, but it lets the engine divide by the mass when it inverts the state-transition matrix.
LEAST_GM_KM3_S2 = 1e-30


@dataclass(frozen=True)
class Snapshot:
    """A set of point masses at one epoch, in the barycentric ecliptic frame of J2000.

    The Sun is the first body. `source` describes where the states came from.
    """

    names: tuple[str, ...]
    gm_km3_s2: Floats  # (body,)
    state_km: Floats  # (body, 6): km and km/s
    epoch_jd: float  # TDB
    source: str
    from_elements: tuple[str, ...] = ()  # the bodies whose states come from orbital elements

    @property
    def gm(self) -> Floats:
        """GM in au³/d², which is never below LEAST_GM_KM3_S2."""
        return np.maximum(self.gm_km3_s2, LEAST_GM_KM3_S2) * KM3_S2

    @property
    def state(self) -> Floats:
        """The positions and velocities in au and au/d, with shape (body, 6)."""
        return np.asarray(self.state_km * STATE_KM)

    def without(self, names: Collection[str]) -> "Snapshot":
        """Return the same snapshot with the named bodies left out."""
        kept = [i for i, name in enumerate(self.names) if name not in names]
        return replace(
            self,
            names=tuple(self.names[i] for i in kept),
            gm_km3_s2=self.gm_km3_s2[kept],
            state_km=self.state_km[kept],
            from_elements=tuple(name for name in self.from_elements if name not in names),
        )

    def fastest_rates(self) -> Floats:
        """Return an estimate of each body's greatest angular speed, in rad/d.

        The rate of a pair of bodies is √(GM/q³), where GM is their total and q is the pericentre
        distance of their two-body orbit. This is the angular speed of a circular orbit of radius q.
        A body gets the largest rate among its pairs. A pair is counted if it includes the Sun or is
        bound, so a planet is at least as fast as its moon.
        """
        i, j = np.triu_indices(len(self.names), 1)
        relative = self.state[i] - self.state[j]
        x, v, gm = relative[:, :3], relative[:, 3:], self.gm[i] + self.gm[j]
        energy = (v**2).sum(1) / 2 - gm / np.linalg.norm(x, axis=1)
        momentum2 = (np.cross(x, v) ** 2).sum(1)
        eccentricity = np.sqrt(np.abs(1 + 2 * energy * momentum2 / gm**2))
        pericentre = np.maximum(momentum2 / (gm * (1 + eccentricity)), 1e-12)
        rates = np.zeros((len(self.names),) * 2)
        rates[i, j] = np.sqrt(gm / pericentre**3) * ((energy < 0) | (i == 0))
        return np.asarray(np.maximum(rates, rates.T).max(1))


def icrf_to_ecliptic(state: Floats) -> Floats:
    """Rotate a position and velocity from the ICRF to the ecliptic of J2000."""
    return np.asarray(state.reshape(2, 3) @ _ICRF_TO_ECLIPTIC.T).ravel()
