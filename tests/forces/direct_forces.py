"""The named forces written a second time, and nonlinear runs with them, for the tests to trust."""

import numpy as np
from scipy.integrate import solve_ivp

AU_M, DAY_S = 1.495978707e11, 86400.0
C = 299_792_458 * DAY_S / AU_M
TILT, RA, DEC = np.radians([23.4392911, 286.13, 63.87])
POLE = np.array([np.cos(DEC) * np.cos(RA), np.cos(DEC) * np.sin(RA), np.sin(DEC)]) @ [
    [1, 0, 0],
    [0, np.cos(TILT), -np.sin(TILT)],
    [0, np.sin(TILT), np.cos(TILT)],
]
CIRCLE = np.array([[np.cos(a), np.sin(a), 0] for a in np.arange(256) * np.pi / 128])


def length(x):
    return np.sqrt((x * x).sum(-1, keepdims=True))


def oblateness(_t, x, _v, mu):
    """The gradient of −μR² P₂(sin latitude)/r³, by complex steps."""
    x = x[:, None] + 1e-30j * np.eye(3)
    r = length(x)[..., 0]
    return (-mu * (6.96e8 / AU_M) ** 2 * (1.5 * (x @ POLE / r) ** 2 - 0.5) / r**3).imag / 1e-30


def ring(radius_au):
    """Return the pull of point masses on a circle. Within the ring's tube, only a part acts."""
    mass_within = (np.polynomial.Polynomial([1, 0, -1]) ** 2 * [0, 1]).integ()

    def pull(_t, x, _v, mu):
        apart = radius_au * CIRCLE[:, None] - x
        nearest = radius_au * x * [1, 1, 0] / length(x[:, :2])
        depth = np.minimum(length(x - nearest) / (0.1 * radius_au), 1)
        fraction = mass_within(depth) / mass_within(1)
        return fraction * mu / 332_946.05 * (apart / length(apart) ** 3).mean(0)

    return pull


def post_newtonian(beta, gamma):
    def pull(_t, x, v, mu):
        r, along = length(x), (x * v).sum(1, keepdims=True)
        radial = 2 * (beta + gamma) * mu / r - gamma * length(v) ** 2
        return mu / (C**2 * r**3) * (radial * x + 2 * gamma * along * v)

    return pull


HELIOCENTRIC = {
    "solar_j2": oblateness,
    "solar_gm_rate": lambda t, x, _v, mu: -mu * t / 365.25 * x / length(x) ** 3,
    "asteroid_ring": ring(2.8),
    "kuiper_ring": ring(44),
    "ppn_beta": post_newtonian(1, 0),
    "ppn_gamma": post_newtonian(0, 1),
    "dark_density": lambda _t, x, _v, _mu: -4 / 3 * np.pi * 6.6743e-11 * 1000 * DAY_S**2 * x,
}


def on_bodies(name, snapshot):
    def acceleration(t, x, v):
        pull = np.zeros_like(x)
        pull[1:] = HELIOCENTRIC[name](t, x[1:] - x[0], v[1:] - v[0], snapshot.gm[0])
        return pull

    return acceleration


def lunar_tide(snapshot):
    """On the Moon alone: the recoil is too small for the other bodies to tell."""
    earth, moon = (snapshot.names.index(name) for name in ("Earth", "Moon"))

    def acceleration(_t, x, v):
        out, ahead = x[moon] - x[earth], v[moon] - v[earth]
        ahead = ahead - out * (out @ ahead) / (out @ out)
        size = -3.844e8 / AU_M / 3 * np.pi / 648_000 / 36_525**2
        return np.outer(np.arange(len(x)) == moon, size * ahead / length(ahead))

    return acceleration


def states(snapshot, time_d, acceleration, size, max_step=np.inf):
    """(time, body, 6), with a force of this size."""
    gm = snapshot.gm

    def rates(t, y):
        x, v = y.reshape(2, -1, 3)
        apart = x - x[:, None]
        gravity = gm @ (apart / (length(apart) + np.eye(len(gm))[..., None]) ** 3)
        return np.append(v, gravity + size * acceleration(t, x, v))

    times, rows = np.unique(time_d, return_inverse=True)
    start = snapshot.state.reshape(-1, 2, 3).swapaxes(0, 1).ravel()
    run = solve_ivp(
        rates, (0, times[-1]), start, "DOP853", times, rtol=1e-12, atol=1e-15, max_step=max_step
    )
    return np.concatenate(run.y.T.reshape(len(times), 2, -1, 3).swapaxes(0, 1), -1)[rows]


def direct_signal(snapshot, schedule, acceleration, size, max_step=np.inf):
    """δr in metres for a size of 1, as a centred difference."""
    runs = (states(snapshot, schedule.time_d, acceleration, s, max_step) for s in (size, -size))
    more, less = (length(schedule.lines_of_sight(run))[:, 0] for run in runs)
    return (more - less) * AU_M / (2 * size)
