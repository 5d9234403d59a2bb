"""The interface of an engine, and conversions between a flyby's parameters and its state.

The parameters are those of Section III A of the paper: the starting position (r0, θ, φ) and the
direction of the velocity (α, β). The speed, which the paper fixes, is a sixth parameter here.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import KM_S
from pbh_flyby.engine.compression import Signals
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.engine.settings import PARAMETERS, Start


@dataclass(frozen=True)
class Passage:
    """The results of an engine for each flyby of a batch."""

    signals: Signals
    perihelion_au: Floats
    perihelion_time_d: Floats
    # The least distance from any body, accurate to a few per cent
    nearest_body_au: Floats

    @property
    def residual_m_g(self) -> Floats:
        """δr in metres per gram of PBH, with shape (flyby, observation)."""
        return self.signals.at_observations()


class Engine(Protocol):
    """The interface that the linear and direct engines share.

    `fly` computes the range residuals of a batch of PBHs. Its argument holds their states at t = 0
    in au and au/d, with shape (flyby, 6). `radius_au` makes them clumps. It is the Plummer radius
    of each flyby, or one radius for all of them.
    """

    @property
    def schedule(self) -> Schedule: ...

    def fly(self, states: Floats, radius_au: Floats | float = 0.0) -> Passage: ...


def spherical_basis(theta: Floats, phi: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the unit vectors r̂, θ̂ and φ̂ at the given angles, each with shape (..., 3)."""
    st, ct, sp, cp = np.sin(theta), np.cos(theta), np.sin(phi), np.cos(phi)
    return (
        np.stack([st * cp, st * sp, ct], -1),
        np.stack([ct * cp, ct * sp, -st], -1),
        np.stack([-sp, cp, np.zeros_like(sp)], -1),
    )


def polar_angles(vector: Floats) -> tuple[Floats, Floats]:
    """Return the polar angle θ and the azimuth φ, in radians, of vectors of shape (..., 3)."""
    x, y, z = np.moveaxis(vector, -1, 0)
    return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x) % (2 * np.pi)


def states_from_parameters(parameters: Floats) -> Floats:
    """Return the flybys' states at t = 0 in au and au/d, with shape (flyby, 6).

    Each row of `parameters` holds r0, θ, φ, α, β and the speed v, in the order and units of
    PARAMETERS. The position is r0 r̂, and the velocity is v (−cos α r̂ + sin α (cos β θ̂ + sin β
    φ̂)).
    """
    r0, theta, phi, alpha, beta, speed = parameters.T[:, :, None]
    out, south, east = spherical_basis(theta[:, 0], phi[:, 0])
    heading = -np.cos(alpha) * out + np.sin(alpha) * (np.cos(beta) * south + np.sin(beta) * east)
    return np.hstack([r0 * out, speed * KM_S * heading])


def parameters_from_states(states: Floats) -> Floats:
    """Return the parameters of each state. This is the inverse of `states_from_parameters`."""
    theta, phi = polar_angles(states[:, :3])
    out, south, east = (np.vecdot(e, states[:, 3:]) for e in spherical_basis(theta, phi))
    alpha, beta = polar_angles(np.stack([south, east, -out], -1))
    r0, speed = np.linalg.norm(states.reshape(-1, 2, 3), axis=2).T
    return np.column_stack([r0, theta, phi, alpha, beta, speed / KM_S])


def flyby_name(state: Floats) -> str:
    """Return words that identify a flyby in a message, by the parameters of its starting state."""
    with np.errstate(invalid="ignore"):
        values = parameters_from_states(state[None])[0]
    pairs = (f"{key} = {value:.6g}" for key, value in zip(PARAMETERS, values, strict=True))
    return f"the flyby ({', '.join(pairs)})"


def state_of(start: Start) -> Floats:
    """Return one flyby's state at t = 0, in au and au/d."""
    parameters = np.array([[getattr(start, key) for key in PARAMETERS]])
    return np.asarray(states_from_parameters(parameters)[0])


def start_of(state: Floats, mass_g: float) -> Start:
    """Return the parameters of a PBH that has this mass and this state at t = 0."""
    return Start(mass_g, *parameters_from_states(state[None])[0].tolist())
