"""Integrates test particles forwards or backwards in time, in the gravity of all the bodies."""

import math
from dataclasses import replace
from threading import Lock

import numpy as np
from numpy.polynomial import legendre

from pbh_flyby.arrays import Floats
from pbh_flyby.engine import kernels, layout
from pbh_flyby.engine.flybys import start_of
from pbh_flyby.engine.kepler import elements_of, pericentre
from pbh_flyby.engine.path_checks import check_finished, check_finite
from pbh_flyby.engine.quadrature import gauss
from pbh_flyby.engine.settings import ELEMENTS, Flyby, Start
from pbh_flyby.engine.vectors import NODES
from pbh_flyby.ephemeris.elements import after_pericentre
from pbh_flyby.ephemeris.nbody import simulation, states_at
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.errors import UserError
from pbh_flyby.progress import logged

# The number of iterations that find a perihelion. Each one moves the particle to the current
# estimate of the time of perihelion, and takes the next estimate from the osculating orbit there.
_PERIHELION_ROUNDS = 3


class Transport:
    """An integrator for test particles that move among the bodies of a snapshot.

    It tabulates the bodies' orbits over the times that it is asked about, and reuses that table in
    later calls. States are barycentric, in au and au/d, and times are in days from the epoch.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self._step_d = layout.shortest_panel_d(snapshot)
        self._speeds = layout.present_orbits(snapshot).speed
        self._backward, self._forward = (
            simulation(snapshot.gm, snapshot.state, snapshot.names) for _ in range(2)
        )
        # The number of the first panel, counted from t = 0, and the panels' Legendre series
        self._table = 0, np.empty((0, NODES, 3 * len(snapshot.names)))
        self._extending = Lock()

    def carry(
        self,
        states: Floats,
        start_d: Floats | float,
        end_d: Floats | float,
        radius_au: Floats | float = 0.0,
    ) -> Floats:
        """Return the states at `end_d` of particles that have the given `states` at `start_d`.

        The states have shape (particle, 6). Each time, and the Plummer radius, is a single number
        or an array with one number for each particle. Raises PathError for a particle that cannot
        be followed.
        """
        states = np.array(states, dtype=float, order="C")
        check_finite(states)
        starts, ends, radii = (
            np.full(len(states), each, dtype=float) for each in (start_d, end_d, radius_au)
        )
        # Returning early avoids tabulating the orbits and compiling the kernel.
        if (starts == ends).all():
            return states
        first, orbits = self._covering(np.append(starts, ends))
        outcome = kernels.carry(
            states, radii, starts, ends, first, orbits,
            self.snapshot.gm, self._speeds, self._step_d,
        )  # fmt: skip
        check_finished(outcome, states, self.snapshot.names)
        return states

    def from_elements(
        self,
        elements: Floats,
        end_d: float,
        radius_au: Floats | float = 0.0,
        elements_date: Floats | float | None = None,
    ) -> Floats:
        """Return the states at the time `end_d` of particles with the given orbital elements.

        Each row of `elements` holds one particle's values of `settings.ELEMENTS`. They osculate
        at the Julian date `elements_date`, or at perihelion if that is None.
        """
        perihelion_date = elements[:, -1]
        date = perihelion_date if elements_date is None else np.full(len(elements), elements_date)
        time_d, since_d = date - self.snapshot.epoch_jd, date - perihelion_date
        heliocentric = after_pericentre(elements[:, :-1], since_d, self.snapshot.gm[0])
        return self.carry(heliocentric + self.sun(time_d), time_d, end_d, radius_au)

    def to_elements(self, states: Floats, near_d: Floats) -> Floats:
        """Return the orbital elements of particles with the given `states` at t = 0.

        This is the inverse of `from_elements`. `near_d` holds an estimate of each particle's time
        of perihelion.
        """
        time_d, wait_d, gm = np.zeros(len(states)), near_d, self.snapshot.gm[0]
        for _ in range(_PERIHELION_ROUNDS):
            states, time_d = self.carry(states, time_d, time_d + wait_d), time_d + wait_d
            heliocentric = states - self.sun(time_d)
            wait_d = pericentre(heliocentric, gm)[1]
        date = self.snapshot.epoch_jd + time_d + wait_d
        return np.column_stack([elements_of(heliocentric, gm), date])

    def sun(self, time_d: Floats) -> Floats:
        """Return the Sun's states at the given times, with shape (time, 6)."""
        first, orbits = self._covering(time_d)
        panel, part = np.divmod(time_d / self._step_d, 1)
        position = orbits[panel.astype(int) - first, :, :3].swapaxes(0, 1)
        series = position, legendre.legder(position, scl=2 / self._step_d)
        return np.hstack([legendre.legval(2 * part[:, None] - 1, s, tensor=False) for s in series])

    def _covering(self, time_d: Floats) -> tuple[int, Floats]:
        """Return the number of the table's first panel, and the table of the bodies' orbits.

        The table is first extended to cover the given times, with one spare panel at each end.
        """
        if not np.isfinite(time_d).all():
            raise UserError("a path cannot be carried to or from a time that is not finite")
        start = math.floor(time_d.min(initial=0) / self._step_d) - 1
        stop = math.floor(time_d.max(initial=0) / self._step_d) + 2
        with self._extending:
            first, orbits = self._table
            earlier, later = range(first - 1, start - 1, -1), range(first + len(orbits), stop)
            if earlier or later:
                parts = [*self._series(earlier)[::-1], *orbits, *self._series(later)]
                self._table = first - len(earlier), np.array(parts)
            return self._table

    def _series(self, panels: range) -> list[Floats]:
        """Return the Legendre series of the bodies' positions in each of the given panels."""
        rule, order = gauss(NODES), slice(None, None, panels.step)
        sim, series = self._forward if panels.step > 0 else self._backward, []
        for panel in logged(panels, "the planets' orbits"):
            time_d = (panel + rule.nodes[order]) * self._step_d
            states = states_at(sim, time_d, names=self.snapshot.names)[order]
            series.append(rule.series @ states[..., :3].reshape(NODES, -1))
        return series


def as_start(snapshot: Snapshot, flyby: Flyby) -> Start:
    """Return the flyby as a start at t = 0, converting it from orbital elements if necessary."""
    if isinstance(flyby, Start):
        return flyby
    elements = np.array([[getattr(flyby, key) for key in ELEMENTS]])
    radius_au = flyby.radius_au or 0.0
    state = Transport(snapshot).from_elements(elements, 0.0, radius_au, flyby.elements_date)[0]
    return replace(start_of(state, flyby.mass_g), radius_au=flyby.radius_au)
