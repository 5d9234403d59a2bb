"""Carries test particles through the field of all bodies, to any time, earlier or later."""

import math
from dataclasses import astuple

import numpy as np
from numpy.polynomial import legendre

from pbh_flyby.arrays import Floats
from pbh_flyby.engine import kernels, layout
from pbh_flyby.engine.flybys import start_of
from pbh_flyby.engine.kepler import at_pericentre
from pbh_flyby.engine.quadrature import gauss
from pbh_flyby.engine.settings import Flyby, Start
from pbh_flyby.engine.vectors import NODES
from pbh_flyby.ephemeris.nbody import simulation, states_at
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.progress import logged


class Transport:
    """It tabulates the bodies' orbits as far as it is asked to go, and keeps them."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self._step_d = layout.shortest_panel_d(snapshot)
        self._speeds = layout.present_orbits(snapshot).speed
        self._backward, self._forward = (simulation(snapshot.gm, snapshot.state) for _ in range(2))
        self._first = 0  # the number of the first panel, counted from t = 0
        self._orbits = np.empty((0, NODES, 3 * len(snapshot.names)))

    def carry(self, states: Floats, start_d: Floats | float, end_d: float) -> Floats:
        """States, (particle, 6), from their own times to the end."""
        states = np.array(states, order="C")
        starts = np.broadcast_to(start_d, len(states))
        if (starts == end_d).all():  # which spares tabulating the orbits and compiling the kernel
            return states
        self._cover(np.append(starts, end_d))
        zero = self._first * self._step_d
        return kernels.carry(
            states, starts - zero, end_d - zero, self._orbits,
            self.snapshot.gm, self._speeds, self._step_d,
        )  # fmt: skip

    def from_elements(self, elements: Floats, end_d: float) -> Floats:
        """The states at a time of the orbits in rows of `settings.ELEMENTS`."""
        time_d = elements[:, -1] - self.snapshot.epoch_jd
        heliocentric = at_pericentre(elements[:, :-1], self.snapshot.gm[0])
        return self.carry(heliocentric + self.sun(time_d), time_d, end_d)

    def sun(self, time_d: Floats) -> Floats:
        """The Sun's states, (time, 6)."""
        self._cover(time_d)
        panel, part = np.divmod(time_d / self._step_d - self._first, 1)
        position = self._orbits[panel.astype(int), :, :3].swapaxes(0, 1)
        series = position, legendre.legder(position, scl=2 / self._step_d)
        return np.hstack([legendre.legval(2 * part[:, None] - 1, s, tensor=False) for s in series])

    def _cover(self, time_d: Floats) -> None:
        """Extend the table to these times, with a panel to spare at each end."""
        first = math.floor(time_d.min(initial=0) / self._step_d) - 1
        stop = math.floor(time_d.max(initial=0) / self._step_d) + 2
        earlier = range(self._first - 1, first - 1, -1)
        later = range(self._first + len(self._orbits), stop)
        if earlier or later:
            parts = [*self._series(earlier)[::-1], *self._orbits, *self._series(later)]
            self._first, self._orbits = self._first - len(earlier), np.array(parts)

    def _series(self, panels: range) -> list[Floats]:
        rule, order = gauss(NODES), slice(None, None, panels.step)
        sim, series = self._forward if panels.step > 0 else self._backward, []
        for panel in logged(panels, "the planets' orbits"):
            states = states_at(sim, (panel + rule.nodes[order]) * self._step_d)[order]
            series.append(rule.series @ states[..., :3].reshape(NODES, -1))
        return series


def as_start(snapshot: Snapshot, flyby: Flyby) -> Start:
    """The flyby by the paper's parameters, however it was given."""
    if isinstance(flyby, Start):
        return flyby
    state = Transport(snapshot).from_elements(np.array([astuple(flyby)[1:]]), 0.0)[0]
    return start_of(state, flyby.mass_g)
