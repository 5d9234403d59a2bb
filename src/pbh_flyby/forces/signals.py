"""How the ranges change with the size of each force."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from pbh_flyby.arrays import Floats
from pbh_flyby.engine.forcing import Acceleration, forced_residual
from pbh_flyby.engine.response import Response
from pbh_flyby.errors import UserError
from pbh_flyby.forces.isolation import Isolation
from pbh_flyby.forces.named import MOON_ID, NamedForces, shapiro_delay_m
from pbh_flyby.forces.own import checked, load_function
from pbh_flyby.forces.results import ForceSignal
from pbh_flyby.forces.settings import NO_UNIT, UNITS, ForceSource
from pbh_flyby.progress import logged
from pbh_flyby.spelling import nearest, spelled


@dataclass(frozen=True)
class Forces:
    """`start_jd` is the response's t = 0, which for a search is not the config's epoch."""

    response: Response
    source: ForceSource
    start_jd: float
    _known: dict[str, ForceSignal] = field(default_factory=dict, repr=False)  # by name

    @property
    def applying(self) -> list[str]:
        """The named forces and the config's own. The Moon's tide needs the Moon to be ranged."""
        lunar = MOON_ID in (self.source.ids[name] for name in self.response.schedule.targets)
        return [*(name for name in UNITS if lunar or name != "lunar_tide"), *self.source.own]

    def signals(self, among: Iterable[str] | None = None) -> tuple[ForceSignal, ...]:
        """Of all that apply, or of those that are among these names."""
        names = [name for name in self.applying if among is None or name in among]
        return tuple(map(self.signal, logged(names, "forces")))

    def signal(self, force: str | Acceleration) -> ForceSignal:
        if callable(force):
            name = getattr(force, "__name__", type(force).__name__)
            range_m = self._residual(Isolation().wrap(force), f"the force {name}")
            return ForceSignal(name, NO_UNIT, range_m, is_function=True)
        name = self._name(force)
        if name not in self._known:
            self._known[name] = self._named_signal(name)
        return self._known[name]

    def _named_signal(self, name: str) -> ForceSignal:
        if own := self.source.own.get(name):
            blame = f"the force {name} ({own.file.path}:{own.function})"
            return ForceSignal(name, own.unit, self._residual(load_function(own), blame))
        named = NamedForces(self.response.schedule.names, self.response.gm, self.source.ids)
        range_m = self._residual(named.acceleration(name), f"the force {name}")
        delay_m = shapiro_delay_m(self.response) if name == "ppn_gamma" else 0.0
        return ForceSignal(name, UNITS[name], range_m + delay_m)

    def _name(self, force: object) -> str:
        if not isinstance(force, str):
            raise UserError(f"a force must be a name or a function, not {type(force).__name__}")
        known = [*UNITS, *self.source.own]
        if not (name := spelled(force, known)):
            raise UserError(f"{force!r} is not a force; {nearest(force, known)}")
        if name == "lunar_tide" and MOON_ID not in self.source.ids.values():
            raise UserError("the force lunar_tide needs the Moon; set ephemeris.split_moon to true")
        return name

    def _residual(self, function: Callable[..., Floats], blame: str) -> Floats:
        start_d = self.start_jd - self.source.epoch_jd
        acceleration = checked(function, blame)
        range_m = forced_residual(
            self.response, lambda time_d, x, v: acceleration(time_d + start_d, x, v), blame
        )
        if not range_m.any():
            note = "%s moves no range: wherever it was sampled, it is zero or alike for all bodies"
            logging.getLogger(__name__).warning(note, blame)
        return range_m
