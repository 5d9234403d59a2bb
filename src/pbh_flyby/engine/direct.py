"""The paper's method: N-body runs with the PBH in them, subtracted from one another."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import rebound

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import AU_M, GRAM
from pbh_flyby.engine.compression import Signals
from pbh_flyby.engine.flybys import Passage, flyby_name
from pbh_flyby.engine.kepler import pericentre
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.engine.settings import Integrator
from pbh_flyby.ephemeris.interrupts import interruptibly
from pbh_flyby.ephemeris.nbody import integrate, read_state, simulation, states_at
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.errors import UserError

LOOK_D = 20.0  # the PBH is looked at this often, and more often near a body
MOST_LOOKS = 2000  # extra looks in any LOOK_D days; the closest pass needs about a hundred
WHFAST_STEP_D = 1.0
WHFAST_STEP_RAD = 0.11  # a shorter step if the fastest body turns by more than this in one
WHFAST_CLEARANCE = 8.0  # in steps' travel: nearer a body than this, IAS15 takes over
FAINT_M = 3e3  # round-off reaches 0.1 m, so a fainter difference is run again with more mass
LOUD_M = 3e6  # but no more than keeps every target's difference below this, and so linear
GRAZING_AU = 0.05  # this near a planet, the mass must be as small as round-off allows
GENTLE = 1e-3  # GM / (b v²) at most, so that a body that is not ranged then stays linear too
HEAVIEST_G = 1e31
GRID_RAD = 0.45  # Earth and the targets turn by at most this between looks, in a dense campaign
_HERMITE = 4  # looks from which a position between them is interpolated
ROUGH_AU = 0.03  # interpolating between two looks misplaces Mercury by less than this
SHARING = 4  # masses share one massless run; more would take too much memory in a dense campaign


@dataclass(frozen=True)
class Trajectory:
    """The bodies and, last, the PBH, at times close enough together to interpolate its path."""

    time_d: Floats
    state: Floats  # (time, particle, 6)
    gm: Floats  # (body,)

    def perihelion(self, sun_gm: float) -> tuple[float, float]:
        """Distance and time, from the two-body orbit when nearest the Sun."""
        relative = self.state[:, -1] - self.state[:, 0]
        k = np.linalg.norm(relative[:, :3], axis=1).argmin()
        distance, wait = pericentre(relative[[k]], sun_gm)
        return float(distance[0]), float(self.time_d[k] + wait[0])

    def closest_approach(self, body: int) -> tuple[float, float]:
        """The least distance between the PBH and a body during the run, and its time.

        A planet's own orbit gives the distance several minima, so every stretch between two looks
        that might hold the least is integrated again, with closer looks.
        """
        rough = self.least_distances(body)[0]
        found: list[tuple[float, float]] = []
        for k in np.flatnonzero(rough <= rough.min() + min(ROUGH_AU, rough.min())):
            times = np.linspace(self.time_d[k], self.time_d[k + 1], 17)
            states = states_at(simulation(np.append(self.gm, 0), self.state[k]), times - times[0])
            found += zip(*Trajectory(times, states, self.gm).least_distances(body), strict=True)
        distance, time = min(found)
        return float(distance), float(time)

    def least_distances(self, body: int) -> tuple[Floats, Floats]:
        """Between each look and the next, by cubic interpolation, and their times."""
        from scipy.interpolate import CubicHermiteSpline  # noqa: PLC0415 (slow to import)

        relative = self.state[:, -1] - self.state[:, body]
        path = CubicHermiteSpline(self.time_d, relative[:, :3], relative[:, 3:])
        times = np.linspace(self.time_d[:-1], self.time_d[1:], 33)
        distance = np.linalg.norm(path(times), axis=2)
        return distance.min(0), times[distance.argmin(0), np.arange(times.shape[1])]


@dataclass(frozen=True)
class DirectEngine:
    """δr as a centred difference between runs with PBH masses +M and −M."""

    snapshot: Snapshot
    schedule: Schedule
    integrator: Integrator = "ias15"

    def fly(self, states: Floats) -> Passage:
        residuals, geometry = [], []
        for state in states:
            residual, path = self.linear_residual(state)
            nearest = min(path.least_distances(b)[0].min() for b in range(len(self.snapshot.names)))
            residuals.append(residual)
            geometry.append((*path.perihelion(self.snapshot.gm[0]), nearest))
        return Passage(Signals(np.array(residuals)), *np.array(geometry).T)

    def residual(self, state: Floats, mass_g: float) -> Floats:
        """δr in metres. A PBH too light to clear round-off is run heavier and scaled down."""
        if mass_g > reference_mass_g(state):
            return self.difference(state, mass_g)[0]
        return mass_g * self.linear_residual(state)[0]

    def linear_residual(self, state: Floats) -> tuple[Floats, Trajectory]:
        """δr in metres for each gram, in the limit of a light PBH."""
        mass = reference_mass_g(state)
        difference, path = self.difference(state, mass, -mass)
        peaks = self.schedule.peaks(difference).clip(1e-6)
        relative = (path.state[:, 1:-1] - path.state[:, -1:]).reshape(-1, 2, 3)
        distance, speed = np.linalg.norm(relative, axis=2).T
        grazes = distance.min() < GRAZING_AU
        factor = min((FAINT_M / 3 if grazes else 30 * FAINT_M) / peaks.min(), LOUD_M / peaks.max())
        if grazes or (peaks.min() < FAINT_M and factor > 1):
            gentle_g = GENTLE * float((distance * speed**2).min()) / GRAM
            mass = min(mass * float(factor), gentle_g, HEAVIEST_G)
            difference, path = self.difference(state, mass, -mass)
        return difference / (2 * mass), path

    def difference(
        self, state: Floats, mass_g: float, less_mass_g: float = 0.0
    ) -> tuple[Floats, Trajectory]:
        """Ranges in metres with one PBH mass less those with another, and the runs' mean."""
        times, runs = self._run(state, (mass_g, less_mass_g))
        first, second = self._ranges_au(times, runs)
        return (first - second) * AU_M, Trajectory(times, runs.mean(0), self.snapshot.gm)

    def differences(self, state: Floats, masses_g: Sequence[float]) -> Iterator[Floats]:
        """Ranges in metres with each mass in turn, less those without it."""
        for first in range(0, len(masses_g), SHARING):
            masses = (0.0, *masses_g[first : first + SHARING])
            without, *ranges = self._ranges_au(*self._run(state, masses))
            yield from (np.array(ranges) - without) * AU_M

    def _ranges_au(self, times: Floats, runs: Floats) -> list[Floats]:
        observed = _positions(times, runs, self.schedule.time_d)
        return [np.linalg.norm(self.schedule.lines_of_sight(run), axis=1) for run in observed]

    def _run(self, state: Floats, masses_g: Sequence[float]) -> tuple[Floats, Floats]:
        """The times of the looks, and (run, look, particle, 6). All stop as the first does."""
        start = np.vstack([self.snapshot.state, state])
        outward = np.argsort(np.linalg.norm(start[:-1, :3] - start[0, :3], axis=1))
        order = np.append(outward, len(outward))  # WHFast's Jacobi coordinates want this
        gm = [np.append(self.snapshot.gm, mass * GRAM)[order] for mass in masses_g]
        labels = (*self.snapshot.names, flyby_name(state))
        names = [labels[k] for k in order]
        runs = [_Run(simulation(each, start[order], names), names) for each in gm]
        step_d = min(WHFAST_STEP_D, WHFAST_STEP_RAD / self.snapshot.fastest_rates().max())
        times, looks = [0.0], [[start[order]] * len(runs)]
        extra_d = []  # the times of the looks that the observations alone would not need
        for stop in self._stops():
            while times[-1] < stop:
                leeway = _time_to_nearest(looks[-1][0], gm[0])
                end = min(stop, times[-1] + min(LOOK_D, max(leeway / 3, 1e-6)))
                fixed = self.integrator == "whfast" and leeway > WHFAST_CLEARANCE * step_d
                looks.append(
                    [run.advance(times[-1], end, step_d if fixed else None) for run in runs]
                )
                times.append(end)
                if end < stop:
                    extra_d.append(end)
                    if len(extra_d) > MOST_LOOKS and end - extra_d[-MOST_LOOKS] < LOOK_D:
                        raise _trapped(looks[-1][0], names)
        return np.array(times), np.array(looks).swapaxes(0, 1)[:, :, np.argsort(order)]

    def _stops(self) -> Floats:
        """The observations' times, or a grid to interpolate from if that has far fewer."""
        schedule, rates = self.schedule, self.snapshot.fastest_rates()
        times = np.union1d(schedule.time_d, [LOOK_D])
        edges = np.linspace(0, times[-1], math.ceil(times[-1] / LOOK_D) + 2 * _HERMITE)
        grid = []
        for start, end in pairwise(edges):
            around = slice(*schedule.time_d.searchsorted((start - LOOK_D, end + LOOK_D)))
            turn = (end - start) * rates[schedule.body[around]].max(initial=rates[schedule.earth])
            grid += np.linspace(start, end, 1 + math.ceil(turn / GRID_RAD))[1:].tolist()
        return np.array(grid) if 2 * len(grid) < len(times) else times


@dataclass
class _Run:
    sim: rebound.Simulation
    names: Sequence[str]  # of the particles, for messages
    fixed: bool = False

    def advance(self, start: float, end: float, step_d: float | None) -> Floats:
        """Go on with WHFast in steps of at most `step_d`, or else with IAS15."""
        sim = self.sim
        if step_d is None:
            if self.fixed:  # WHFast leaves its own choice of forces behind
                sim.integrator, sim.gravity, sim.gravity_ignore = "ias15", "basic", 0
            integrate(sim, end, self.names)
        else:
            if not self.fixed:
                sim.integrator = "whfast"
                sim.integrator.safe_mode, sim.integrator.corrector = 0, 5
            count = math.ceil((end - start) / step_d)
            sim.dt = (end - start) / count
            interruptibly(sim.steps, count)
            sim.synchronize()
        self.fixed = step_d is not None
        return read_state(sim)


def reference_mass_g(state: Floats) -> float:
    """A mass that clears round-off yet stays linear: 1e27 g × (b/au)², b within 0.1 to 50 au."""
    impact = np.linalg.norm(np.cross(state[:3], state[3:])) / np.linalg.norm(state[3:])
    return 1e27 * float(np.clip(impact, 0.1, 50.0)) ** 2


def _positions(times: Floats, runs: Floats, at: Floats) -> Floats:
    """(run, time, particle, 3), by Hermite's interpolation between the nearest looks."""
    if np.isin(at, times).all():
        return runs[:, times.searchsorted(at), :, :3]
    gap = np.diff(times)  # two looks that nearly coincide would magnify round-off
    kept = np.flatnonzero(np.r_[True, gap[1:] > 0.15 * gap[:-1], True])
    first = (times[kept].searchsorted(at) - _HERMITE // 2).clip(0, len(kept) - _HERMITE)
    looks = kept[first[:, None] + np.arange(_HERMITE)]
    ahead = at[:, None] - times[looks]
    positions = np.zeros((len(runs), len(at), runs.shape[2], 3))
    for k, look in enumerate(looks.T):
        others = np.delete(ahead, k, axis=1)
        apart = others - ahead[:, [k]]
        square = (others / apart).prod(1) ** 2  # of Lagrange's polynomial
        of_position = square * (1 - 2 * ahead[:, k] * (1 / apart).sum(1))
        positions += of_position[:, None, None] * runs[:, look, :, :3]
        positions += (square * ahead[:, k])[:, None, None] * runs[:, look, :, 3:]
    return positions


def _trapped(state: Floats, names: Sequence[str]) -> UserError:
    """Return the error for a PBH, the last particle, that does not leave the body nearest to it."""
    body = names[np.linalg.norm(state[:-1, :3] - state[-1, :3], axis=1).argmin()]
    return UserError(
        f"{names[-1]} is trapped in an orbit about {body} that is too small for a direct run to "
        "follow; start it farther from that body"
    )


def _time_to_nearest(state: Floats, gm: Floats) -> float:
    """The least time in which the PBH, the last particle, could reach a body."""
    distance, speed = np.linalg.norm((state[:-1] - state[-1]).reshape(-1, 2, 3), axis=2).T
    return float((distance / (speed + np.sqrt(2 * gm[:-1] / distance))).min())
