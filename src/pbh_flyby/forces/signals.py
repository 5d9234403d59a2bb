"""Computes each force's signal, which is the change of the ranges for a size of 1."""

import logging
import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from pbh_flyby.arrays import Floats
from pbh_flyby.engine.forcing import Acceleration, forced_residual
from pbh_flyby.engine.response import Response
from pbh_flyby.errors import UserError
from pbh_flyby.forces.named import MOON_ID, NamedForces, shapiro_delay_m
from pbh_flyby.forces.own import checked
from pbh_flyby.forces.process import running
from pbh_flyby.forces.results import ForceSignal
from pbh_flyby.forces.settings import NO_UNIT, UNITS, ForceSource
from pbh_flyby.links import ends_of
from pbh_flyby.progress import logged
from pbh_flyby.spelling import nearest, spelled

_WORKING_FOLDER = threading.RLock()  # All threads share one working folder.


@dataclass(frozen=True)
class Forces:
    """The forces of one campaign. The signal of a force with a name is computed once, then reused.

    `start_jd` is the Julian date of the response's t = 0. In a search, that date can differ from
    the config's epoch, from which a force's time is counted.
    """

    response: Response
    source: ForceSource
    start_jd: float
    _known: dict[str, ForceSignal] = field(default_factory=dict, repr=False)  # a cache, by name

    @property
    def applying(self) -> list[str]:
        """Return the names of the forces that apply: the named forces, and the config's own.

        `lunar_tide` is included only if the Moon is ranged.
        """
        lunar = MOON_ID in map(self.source.ids.get, ends_of(self.response.schedule.links))
        return [*(name for name in UNITS if lunar or name != "lunar_tide"), *self.source.own]

    def signals(self, among: Iterable[str] | None = None) -> tuple[ForceSignal, ...]:
        """Return the signals of all forces that apply, or only of those that `among` names."""
        names = [name for name in self.applying if among is None or name in among]
        return tuple(map(self.signal, logged(names, "forces")))

    def signal(self, force: str | Acceleration) -> ForceSignal:
        """Return the signal of a force, which is given by its name or as a function."""
        if callable(force):
            name = getattr(force, "__name__", type(force).__name__)
            label = f"the force {name}"
            with _working_folder_restored():
                range_m = self._residual(checked(force, label), label)
            return ForceSignal(name, NO_UNIT, range_m, is_function=True)
        name = self._name(force)
        if name not in self._known:
            self._known[name] = self._named_signal(name)
        return self._known[name]

    def _named_signal(self, name: str) -> ForceSignal:
        if own := self.source.own.get(name):
            label = f"the force {name} ({own.file.path}:{own.function})"
            with running(own, label) as acceleration:
                return ForceSignal(name, own.unit, self._residual(acceleration, label))
        named = NamedForces(self.response.schedule.names, self.response.gm, self.source.ids)
        label = f"the force {name}"
        range_m = self._residual(checked(named.acceleration(name), label), label)
        delay_m = shapiro_delay_m(self.response) if name == "ppn_gamma" else 0.0
        return ForceSignal(name, UNITS[name], range_m + delay_m)

    def _name(self, force: object) -> str:
        """Return the standard spelling of a usable force's name, or else raise UserError."""
        if not isinstance(force, str):
            raise UserError(f"a force must be a name or a function, not {type(force).__name__}")
        known = [*UNITS, *self.source.own]
        if not (name := spelled(force, known)):
            raise UserError(f"{force!r} is not a force; {nearest(force, known)}")
        if name == "lunar_tide" and MOON_ID not in self.source.ids.values():
            raise UserError("the force lunar_tide needs the Moon; set ephemeris.split_moon to true")
        return name

    def _residual(self, acceleration: Acceleration, label: str) -> Floats:
        """Return δr in metres at each observation. `label` is the force's name in messages."""
        start_d = self.start_jd - self.source.epoch_jd
        range_m = forced_residual(
            self.response, lambda time_d, x, v: acceleration(time_d + start_d, x, v), label
        )
        if not range_m.any():
            note = "%s moves no range: wherever it was sampled, it is zero or alike for all bodies"
            logging.getLogger(__name__).warning(note, label)
        return range_m


@contextmanager
def _working_folder_restored() -> Iterator[None]:
    """Change back to the present working folder after the block, unless it has been deleted."""
    with _WORKING_FOLDER, ExitStack() as afterwards:
        with suppress(FileNotFoundError):
            afterwards.callback(os.chdir, Path.cwd())
        yield
