"""The schedule of observations: which body is ranged at which time, and by which instrument."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pbh_flyby.arrays import Columns, Flags, Floats, Ints, Names


class Series(NamedTuple):
    """The observations that one instrument makes of one target.

    `rows` is a mask that selects them from the schedule.
    """

    target: str
    instrument: str
    rows: Flags

    @property
    def label(self) -> str:
        named = self.instrument != self.target
        return f"{self.target} ({self.instrument})" if named else self.target


@dataclass(frozen=True)
class Schedule:
    """A table with one row for each observation, in order of time. No time is before t = 0."""

    time_d: Floats
    body: Ints  # the target, as an index into `names`
    names: tuple[str, ...]  # every body of the snapshot
    # The name of each row's instrument. An instrument without a name takes its target's name.
    instrument: Names

    @classmethod
    def of(
        cls,
        times: Mapping[str, Floats],
        names: Sequence[str],
        bodies: Mapping[str, str] | None = None,
    ) -> "Schedule":
        """Return the schedule that merges the observation times of several instruments.

        `times` maps each instrument to its times in days, and `names` lists the snapshot's bodies.
        `bodies` maps an instrument to its target. An instrument that is not in `bodies` ranges the
        body that has the same name. Simultaneous observations are put in the order of `names`.
        """
        time, counts = np.concatenate(list(times.values())), [len(t) for t in times.values()]
        body = np.repeat([names.index((bodies or {}).get(name, name)) for name in times], counts)
        instrument = np.repeat(list(times), counts)
        order = np.lexsort((instrument, body, time))
        return cls(time[order].astype(float), body[order], tuple(names), instrument[order])

    def __len__(self) -> int:
        return len(self.time_d)

    @property
    def earth(self) -> int:
        return self.names.index("Earth")

    @property
    def targets(self) -> list[str]:
        """The names of the bodies that have at least one observation."""
        return [self.names[i] for i in sorted(set(self.body.tolist()))]

    @property
    def target(self) -> list[str]:
        """The target of each row."""
        return [self.names[i] for i in self.body]

    @property
    def labels(self) -> Columns:
        """The table columns that label each row: `target`, and `instrument` if any has a name."""
        named = any(each.instrument != each.target for each in self.series)
        return {"target": np.array(self.target)} | (
            {"instrument": self.instrument} if named else {}
        )

    def rows(self, target: str) -> Flags:
        """Return a mask that selects the observations of one target."""
        return np.asarray(self.body == self.names.index(target))

    @cached_property
    def series(self) -> list[Series]:
        return [
            Series(target, name, self.rows(target) & (self.instrument == name))
            for target in self.targets
            for name in sorted(set(self.instrument[self.rows(target)].tolist()))
        ]

    def is_like(self, other: "Schedule") -> bool:
        """Return whether the two schedules have the same bodies and the same observations."""
        return all(map(np.array_equal, astuple(self), astuple(other)))

    def where(self, kept: Flags) -> "Schedule":
        """Return a schedule with only the rows that the mask `kept` selects."""
        return Schedule(self.time_d[kept], self.body[kept], self.names, self.instrument[kept])

    def spread(self, by_instrument: Mapping[str, float]) -> Floats:
        """Return an array that holds, for each row, the value given for that row's instrument."""
        return np.array([by_instrument[name] for name in self.instrument.tolist()], dtype=float)

    def lines_of_sight(self, states: Floats) -> Floats:
        """Return the vector from Earth to the target of each observation, as (observation, 3).

        `states` holds every body's position or state at each observation. Its first two axes are
        (observation, body).
        """
        rows = np.arange(len(self))
        return np.asarray(states[rows, self.body, :3] - states[rows, self.earth, :3])

    def peaks(self, residual: Floats) -> Floats:
        """Return each target's largest |δr|, (..., target), from δr of shape (..., observation)."""
        return np.stack([np.abs(residual[..., self.rows(t)]).max(-1) for t in self.targets], -1)

    def errors(self, residual: Floats, reference: Floats) -> Floats:
        """Return each target's largest |residual − reference|, over its peak in `reference`."""
        return np.asarray(self.peaks(residual - reference) / self.peaks(reference).clip(1e-300))
