"""The direct engine, which uses the paper's method: it subtracts N-body runs (Eq. 15).

A run stops at a series of output times, at which the states of all particles are recorded.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import rebound

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import AU_M, GRAM
from pbh_flyby.engine.compression import Signals
from pbh_flyby.engine.flybys import Passage, flyby_name
from pbh_flyby.engine.kepler import pericentre
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.engine.settings import Integrator, Start
from pbh_flyby.ephemeris.interrupts import interruptibly
from pbh_flyby.ephemeris.nbody import integrate, read_state, simulation, states_at
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.errors import UserError

# The longest interval between two outputs. The interval is shorter while the PBH is near a body.
OUTPUT_D = 20.0
# The PBH counts as trapped if it needs more than this many extra outputs within OUTPUT_D days. The
# closest possible pass needs about a hundred.
MOST_EXTRA_OUTPUTS = 2000
WHFAST_STEP_D = 1.0
# WHFast's step is shortened if the fastest body would turn by more than this angle in one step.
WHFAST_STEP_RAD = 0.11
# IAS15 takes over from WHFast when the PBH could reach a body within this many steps.
WHFAST_CLEARANCE = 8.0
# Round-off in a range reaches 0.1 m. If a link's largest difference between two runs is below
# this value, the runs are therefore repeated with a heavier PBH.
FAINT_M = 3e3
# The mass for the repeat keeps every link's difference below this value, so that it stays linear.
MOST_DIFFERENCE_M = 3e6
# On a short link, it also keeps the difference below this fraction of the range.
MOST_OF_RANGE = 1e-2
# If the PBH comes this close to a body other than the Sun, the runs are repeated with the smallest
# mass that round-off allows.
GRAZING_AU = 0.05
# The mass for the repeat also keeps GM / (b v²) below this value, where b and v are the PBH's
# distance and speed relative to a body. Bodies that are not ranged then respond linearly too.
MOST_DEFLECTION = 1e-3
# The largest mass for the repeat. For a clump above 1 au, it is multiplied by the radius in au.
HEAVIEST_G = 1e31
# In a dense campaign, the ends of the links turn by at most this angle between two outputs.
GRID_RAD = 0.45
# The number of outputs from which a position between outputs is interpolated.
_HERMITE = 4
# An upper bound on the error of Mercury's position when it is interpolated between two outputs.
INTERPOLATION_ERROR_AU = 0.03
# The number of PBH masses that share one run with a massless PBH. A larger number would take too
# much memory in a dense campaign.
MASSES_PER_GROUP = 4


@dataclass(frozen=True)
class Trajectory:
    """The states of the bodies and the PBH, at times close enough together for interpolation.

    The PBH is the last particle.
    """

    time_d: Floats
    state: Floats  # (time, particle, 6)
    gm: Floats  # (body,)
    radius_au: float = 0.0  # the PBH's Plummer radius, if it is a clump

    def perihelion(self, sun_gm: float) -> tuple[float, float]:
        """Return the PBH's perihelion distance in au, and its time of perihelion in days.

        Both come from the two-body orbit about the Sun at the output that is nearest to the Sun.
        """
        relative = self.state[:, -1] - self.state[:, 0]
        k = np.linalg.norm(relative[:, :3], axis=1).argmin()
        distance, wait = pericentre(relative[[k]], sun_gm)
        return float(distance[0]), float(self.time_d[k] + wait[0])

    def closest_approach(self, body: int) -> tuple[float, float]:
        """Return the least distance in au between the PBH and a body, and its time in days.

        A planet's own orbital motion can give the distance several minima. Every interval between
        two outputs that might contain the lowest minimum is therefore integrated again, with more
        closely spaced outputs.
        """
        rough = self.least_distances(body)[0]
        found: list[tuple[float, float]] = []
        for k in np.flatnonzero(rough <= rough.min() + min(INTERPOLATION_ERROR_AU, rough.min())):
            times = np.linspace(self.time_d[k], self.time_d[k + 1], 17)
            sim = flyby_simulation(np.append(self.gm, 0), self.state[k], self.radius_au)
            states = states_at(sim, times - times[0])
            found += zip(*Trajectory(times, states, self.gm).least_distances(body), strict=True)
        distance, time = min(found)
        return float(distance), float(time)

    def least_distances(self, body: int) -> tuple[Floats, Floats]:
        """Return the PBH's least distance from a body in each interval, and the times of those
        minima.

        An interval runs from one output to the next. The path within it is a cubic interpolation.
        """
        from scipy.interpolate import CubicHermiteSpline  # noqa: PLC0415 (slow to import)

        relative = self.state[:, -1] - self.state[:, body]
        path = CubicHermiteSpline(self.time_d, relative[:, :3], relative[:, 3:])
        times = np.linspace(self.time_d[:-1], self.time_d[1:], 33)
        distance = np.linalg.norm(path(times), axis=2)
        return distance.min(0), times[distance.argmin(0), np.arange(times.shape[1])]


@dataclass(frozen=True)
class DirectEngine:
    """An engine that finds δr as the centred difference of runs with PBH masses +M and −M.

    In its methods, `state` is the PBH's state at t = 0, in au and au/d. The PBH is a clump if the
    engine has a `radius_au`, except that `fly` takes the radii as an argument. `mass_factor`
    multiplies the mass that `linear_residual` chooses for its runs. The exact result does not
    depend on that mass, so comparing two factors measures the numerical error.
    """

    snapshot: Snapshot
    schedule: Schedule
    integrator: Integrator = "ias15"
    radius_au: float = 0.0
    mass_factor: float = 1.0

    @classmethod
    def for_flyby(
        cls, snapshot: Snapshot, schedule: Schedule, flyby: Start, integrator: Integrator = "ias15"
    ) -> "DirectEngine":
        """Return the engine that has this flyby's radius."""
        return cls(snapshot, schedule, integrator, flyby.radius_au or 0.0)

    def fly(self, states: Floats, radius_au: Floats | float = 0.0) -> Passage:
        """Return δr per gram and the closest approaches, for `states` of shape (flyby, 6)."""
        residuals, geometry = [], []
        for state, radius in zip(states, np.broadcast_to(radius_au, len(states)), strict=True):
            residual, path = replace(self, radius_au=float(radius)).linear_residual(state)
            nearest = min(path.least_distances(b)[0].min() for b in range(len(self.snapshot.names)))
            residuals.append(residual)
            geometry.append((*path.perihelion(self.snapshot.gm[0]), nearest))
        return Passage(Signals(np.array(residuals)), *np.array(geometry).T)

    def residual(self, state: Floats, mass_g: float) -> Floats:
        """Return δr in metres at each observation, for a PBH of the given mass.

        The signal of a light PBH would be lost in round-off. Up to `reference_mass_g`, the result
        is therefore computed with `linear_residual` and scaled to the given mass.
        """
        if mass_g > reference_mass_g(state, self.radius_au):
            return self.difference(state, mass_g)[0]
        return mass_g * self.linear_residual(state)[0]

    def linear_residual(self, state: Floats) -> tuple[Floats, Trajectory]:
        """Return δr in metres per gram in the limit of a light PBH, and the trajectory.

        The first pair of runs uses `reference_mass_g`. The pair is repeated with another mass if a
        link's signal is too faint, if it is too large for a short link, or if the PBH passes very
        close to a body other than the Sun.
        """
        mass = reference_mass_g(state, self.radius_au)
        difference, path = self.difference(state, mass, -mass)
        peaks = self.schedule.peaks(difference).clip(1e-6)
        relative = (path.state[:, 1:-1] - path.state[:, -1:]).reshape(-1, 2, 3)
        distance, speed = np.linalg.norm(relative, axis=2).T
        distance = np.hypot(distance, self.radius_au)
        grazes = distance.min() < GRAZING_AU
        (ranges_au,) = self._ranges_au(path.time_d, path.state[None])
        of_range = np.abs(difference / (ranges_au * AU_M)).max().clip(1e-30)
        factor = min(
            (FAINT_M / 3 if grazes else 30 * FAINT_M) / peaks.min(),
            MOST_DIFFERENCE_M / peaks.max(),
            MOST_OF_RANGE / of_range,
        )
        chosen = mass
        if grazes or (peaks.min() < FAINT_M and factor > 1) or of_range > MOST_OF_RANGE:
            linear_limit_g = MOST_DEFLECTION * float((distance * speed**2).min()) / GRAM
            heaviest_g = HEAVIEST_G * max(self.radius_au, 1.0)
            chosen = min(mass * float(factor), linear_limit_g, heaviest_g)
        if chosen * self.mass_factor != mass:
            mass = chosen * self.mass_factor
            difference, path = self.difference(state, mass, -mass)
        return difference / (2 * mass), path

    def difference(
        self, state: Floats, mass_g: float, less_mass_g: float = 0.0
    ) -> tuple[Floats, Trajectory]:
        """Return the ranges in metres with a PBH of `mass_g`, minus those with `less_mass_g`.

        With the default `less_mass_g`, this is Eq. 15 of the paper. The second value returned is
        the mean trajectory of the two runs.
        """
        times, runs = self._run(state, (mass_g, less_mass_g))
        first, second = self._ranges_au(times, runs)
        path = Trajectory(times, runs.mean(0), self.snapshot.gm, self.radius_au)
        return (first - second) * AU_M, path

    def differences(self, state: Floats, masses_g: Sequence[float]) -> Iterator[Floats]:
        """Yield δr in metres for each mass in turn, without assuming linearity (Eq. 15)."""
        for first in range(0, len(masses_g), MASSES_PER_GROUP):
            masses = (0.0, *masses_g[first : first + MASSES_PER_GROUP])
            without, *ranges = self._ranges_au(*self._run(state, masses))
            yield from (np.array(ranges) - without) * AU_M

    def _ranges_au(self, times: Floats, runs: Floats) -> list[Floats]:
        observed = _positions(times, runs, self.schedule.time_d)
        return [np.linalg.norm(self.schedule.lines_of_sight(run), axis=1) for run in observed]

    def _run(self, state: Floats, masses_g: Sequence[float]) -> tuple[Floats, Floats]:
        """Integrate once for each mass, and return the output times and the states at those times.

        The states have shape (run, output, particle, 6). The output times are chosen from the first
        run, and all the other runs use the same times.
        """
        start = np.vstack([self.snapshot.state, state])
        outward = np.argsort(np.linalg.norm(start[:-1, :3] - start[0, :3], axis=1))
        # WHFast's Jacobi coordinates need the bodies in order of distance from the Sun.
        order = np.append(outward, len(outward))
        gm = [np.append(self.snapshot.gm, mass * GRAM)[order] for mass in masses_g]
        labels = (*self.snapshot.names, flyby_name(state))
        names = [labels[k] for k in order]
        runs = [_Run(flyby_simulation(it, start[order], self.radius_au, names), names) for it in gm]
        step_d = min(WHFAST_STEP_D, WHFAST_STEP_RAD / self.snapshot.fastest_rates().max())
        times, outputs = [0.0], [[start[order]] * len(runs)]
        # The times of the extra outputs, which are those that `_stops` does not ask for
        extra_d = []
        for stop in self._stops():
            while times[-1] < stop:
                to_body_d = _time_to_nearest(outputs[-1][0], gm[0])
                end = min(stop, times[-1] + min(OUTPUT_D, max(to_body_d / 3, 1e-6)))
                fixed = self.integrator == "whfast" and to_body_d > WHFAST_CLEARANCE * step_d
                outputs.append(
                    [run.advance(times[-1], end, step_d if fixed else None) for run in runs]
                )
                times.append(end)
                if end < stop:
                    extra_d.append(end)
                    if (
                        len(extra_d) > MOST_EXTRA_OUTPUTS
                        and end - extra_d[-MOST_EXTRA_OUTPUTS] < OUTPUT_D
                    ):
                        raise _trapped(outputs[-1][0], names)
        return np.array(times), np.array(outputs).swapaxes(0, 1)[:, :, np.argsort(order)]

    def _stops(self) -> Floats:
        """Return the times at which every run must stop for an output.

        These are normally the times of the observations. If a grid that is fine enough for
        interpolation has fewer than half as many times, the grid is returned instead.
        """
        schedule, rates = self.schedule, self.snapshot.fastest_rates()
        times = np.union1d(schedule.time_d, [OUTPUT_D])
        edges = np.linspace(0, times[-1], math.ceil(times[-1] / OUTPUT_D) + 2 * _HERMITE)
        # Even where there is no observation, the grid follows the fastest observer.
        grid, least_rate = [], rates[schedule.ends[:, 1]].max()
        for start, end in pairwise(edges):
            around = slice(*schedule.time_d.searchsorted((start - OUTPUT_D, end + OUTPUT_D)))
            turn = (end - start) * rates[schedule.ends[around]].max(initial=least_rate)
            grid += np.linspace(start, end, 1 + math.ceil(turn / GRID_RAD))[1:].tolist()
        return np.array(grid) if 2 * len(grid) < len(times) else times


@dataclass
class _Run:
    """One REBOUND simulation that can switch between WHFast and IAS15."""

    sim: rebound.Simulation
    # The names of the particles, for error messages
    names: Sequence[str]
    # Whether the last advance used WHFast, which has a fixed step
    fixed: bool = False

    def advance(self, start: float, end: float, step_d: float | None) -> Floats:
        """Advance from `start` to `end`, and return the particles' states.

        WHFast is used, with steps of at most `step_d`. If `step_d` is None, IAS15 is used instead.
        """
        sim = self.sim
        if step_d is None:
            # WHFast changes REBOUND's gravity settings, so they must be restored for IAS15.
            if self.fixed:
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


def flyby_simulation(
    gm: Floats, state: Floats, radius_au: float, names: Sequence[str] = ()
) -> rebound.Simulation:
    """Return a simulation whose last particle is the PBH, which is a clump if it has a radius."""
    sim = simulation(gm, state, names)
    if radius_au:
        from pbh_flyby.engine.clump_gravity import make_last_a_clump  # noqa: PLC0415 (slow to import)

        make_last_a_clump(sim, radius_au)
    return sim


def reference_mass_g(state: Floats, radius_au: float = 0.0) -> float:
    """Return a PBH mass whose signal is well above round-off, but still linear in the mass.

    The mass is 1e27 g × (b/au)², where b is the impact parameter, clipped to between 0.1 and 50 au.
    A clump's radius is added to b in quadrature.
    """
    impact = np.linalg.norm(np.cross(state[:3], state[3:])) / np.linalg.norm(state[3:])
    return 1e27 * float(np.clip(np.hypot(impact, radius_au), 0.1, 50.0)) ** 2


def _positions(times: Floats, runs: Floats, at: Floats) -> Floats:
    """Return the positions at the times `at`, with shape (run, time, particle, 3).

    `runs` holds the states at the output times `times`, with shape (run, output, particle, 6).
    Positions between outputs come from Hermite interpolation through the nearest outputs.
    """
    if np.isin(at, times).all():
        return runs[:, times.searchsorted(at), :, :3]
    # Two outputs at nearly the same time would magnify round-off, so one of them is dropped.
    gap = np.diff(times)
    kept = np.flatnonzero(np.r_[True, gap[1:] > 0.15 * gap[:-1], True])
    first = (times[kept].searchsorted(at) - _HERMITE // 2).clip(0, len(kept) - _HERMITE)
    outputs = kept[first[:, None] + np.arange(_HERMITE)]
    ahead = at[:, None] - times[outputs]
    positions = np.zeros((len(runs), len(at), runs.shape[2], 3))
    for k, output in enumerate(outputs.T):
        others = np.delete(ahead, k, axis=1)
        apart = others - ahead[:, [k]]
        # The square of the Lagrange polynomial of this output
        square = (others / apart).prod(1) ** 2
        of_position = square * (1 - 2 * ahead[:, k] * (1 / apart).sum(1))
        positions += of_position[:, None, None] * runs[:, output, :, :3]
        positions += (square * ahead[:, k])[:, None, None] * runs[:, output, :, 3:]
    return positions


def _trapped(state: Floats, names: Sequence[str]) -> UserError:
    """Return the error for a PBH, the last particle, that does not leave the body nearest to it."""
    body = names[np.linalg.norm(state[:-1, :3] - state[-1, :3], axis=1).argmin()]
    return UserError(
        f"{names[-1]} is trapped in an orbit about {body} that is too small for a direct run to "
        "follow; start it farther from that body"
    )


def _time_to_nearest(state: Floats, gm: Floats) -> float:
    """Return the least time in days in which the PBH, the last particle, could reach a body."""
    distance, speed = np.linalg.norm((state[:-1] - state[-1]).reshape(-1, 2, 3), axis=2).T
    return float((distance / (speed + np.sqrt(2 * gm[:-1] / distance))).min())
