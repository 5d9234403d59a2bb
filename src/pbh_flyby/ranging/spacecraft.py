"""The spacecraft in JPL's range files, the landers' positions, and the rotation of Mars."""

from typing import NamedTuple

import erfa
import numpy as np

from pbh_flyby.arrays import Floats

# These two spacecraft have their NAIF ids. The others have the numbers that JPL's Mars files use.
MARINER_9, JUNO = -9, -61
MARS, JUPITER = 4, 5
NAMES = {
    1: "Viking 1", 2: "Viking 2", 3: "Pathfinder", 4: "MGS", 5: "Odyssey", 6: "MRO",
    MARINER_9: "Mariner 9", JUNO: "Juno",
}  # fmt: skip


class Lander(NamedTuple):
    """A lander on Mars.

    Its nominal position is accurate to about a kilometre, and the reduction fits a correction.
    """

    mission: str
    latitude_deg: float  # areocentric
    longitude_deg: float  # east
    radius_km: float
    transponder_us: float = 0.0  # the transponder's delay, if the file's light times include it

    @property
    def place_km(self) -> Floats:
        angles = np.radians([self.longitude_deg, self.latitude_deg])
        return np.asarray(erfa.s2p(*angles, self.radius_km))


LANDERS = {
    1: Lander("viking", 22.27, 312.05, 3389.3),
    2: Lander("viking", 47.67, 134.28, 3381.8),
    3: Lander("pathfinder", 19.10, 326.75, 3389.7, transponder_us=0.420),
}
# Mars's rotation by the IAU's 2015 report (Archinal et al. 2018), from NAIF's pck00011.tpc, in
# degrees. Each angle has its value at J2000 and its change per century, and then periodic terms as
# (amplitude, phase at J2000, change of phase per century).
_POLE_RA = (317.269202, -0.10927547), (
    (0.000068, 198.991226, 19139.4819985), (0.000238, 226.292679, 38280.8511281),
    (0.000052, 249.663391, 57420.7251593), (0.000009, 266.183510, 76560.6367950),
    (0.419057, 79.398797, 0.5042615),
)  # fmt: skip
_POLE_DEC = (54.432516, -0.05827105), (
    (0.000051, 122.433576, 19139.9407476), (0.000141, 43.058401, 38280.8753272),
    (0.000031, 57.663379, 57420.7517205), (0.000005, 79.476401, 76560.6495004),
    (1.591274, 166.325722, 0.5042615),
)  # fmt: skip
_MERIDIAN = (176.049863, 350.891982443297 * erfa.DJC), (
    (0.000145, 129.071773, 19140.0328244), (0.000157, 36.352167, 38281.0473591),
    (0.000040, 56.668646, 57420.9295360), (0.000001, 67.364003, 76560.2552215),
    (0.000001, 104.792680, 95700.4387578), (0.584542, 95.391654, 0.5042615),
)  # fmt: skip


def mission_of(spacecraft: int) -> str:
    """Return the name of a spacecraft's mission, which is an empty string for the Mars orbiters.

    The spacecraft of one mission are fitted together, with common station biases and plasma.
    """
    if spacecraft in LANDERS:
        return LANDERS[spacecraft].mission
    return {MARINER_9: "mariner", JUNO: "juno"}.get(spacecraft, "")


def to_mars(since_j2000_d: Floats) -> Floats:
    """Return the rotation matrices from the ICRF to axes fixed in Mars, of shape (time, 3, 3).

    `since_j2000_d` holds the times, in days of TDB since J2000.
    """
    centuries, angles = since_j2000_d / erfa.DJC, []
    for ((start, rate), waves), wave in (
        (_POLE_RA, np.sin),
        (_POLE_DEC, np.cos),
        (_MERIDIAN, np.sin),
    ):
        size, phase, speed = np.transpose(waves)
        periodic = wave(np.radians(phase + speed * centuries[:, None])) @ size
        angles.append(np.radians(start + rate * centuries + periodic))
    ra, dec, meridian = angles
    return np.asarray(
        erfa.rz(meridian, erfa.rx(np.pi / 2 - dec, erfa.rz(np.pi / 2 + ra, erfa.ir())))
    )
