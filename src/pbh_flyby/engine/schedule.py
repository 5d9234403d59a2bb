"""Which range is measured when."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pbh_flyby.arrays import Columns, Flags, Floats, Ints, Names


class Series(NamedTuple):
    """One instrument's ranges to one body."""

    target: str
    instrument: str
    rows: Flags

    @property
    def label(self) -> str:
        named = self.instrument != self.target
        return f"{self.target} ({self.instrument})" if named else self.target


@dataclass(frozen=True)
class Schedule:
    """One row for each observation, in time order, from t = 0 on."""

    time_d: Floats
    body: Ints  # the target, as an index into `names`
    names: tuple[str, ...]  # every body of the snapshot
    instrument: Names  # the target's name, for an instrument without one of its own

    @classmethod
    def of(
        cls,
        times: Mapping[str, Floats],
        names: Sequence[str],
        bodies: Mapping[str, str] | None = None,
    ) -> "Schedule":
        """Merge each instrument's own times. `bodies` tells what those with names range.

        Simultaneous rows follow the order of the bodies.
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
        """The bodies that are observed at all."""
        return [self.names[i] for i in sorted(set(self.body.tolist()))]

    @property
    def target(self) -> list[str]:
        """The target of each row."""
        return [self.names[i] for i in self.body]

    @property
    def labels(self) -> Columns:
        """The columns that tell each row's target, and its instrument if any has a name."""
        named = any(each.instrument != each.target for each in self.series)
        return {"target": np.array(self.target)} | (
            {"instrument": self.instrument} if named else {}
        )

    def rows(self, target: str) -> Flags:
        return np.asarray(self.body == self.names.index(target))

    @cached_property
    def series(self) -> list[Series]:
        return [
            Series(target, name, self.rows(target) & (self.instrument == name))
            for target in self.targets
            for name in sorted(set(self.instrument[self.rows(target)].tolist()))
        ]

    def is_like(self, other: "Schedule") -> bool:
        return all(map(np.array_equal, astuple(self), astuple(other)))

    def where(self, kept: Flags) -> "Schedule":
        return Schedule(self.time_d[kept], self.body[kept], self.names, self.instrument[kept])

    def spread(self, by_instrument: Mapping[str, float]) -> Floats:
        """One value for each row, from one for each instrument."""
        return np.array([by_instrument[name] for name in self.instrument.tolist()], dtype=float)

    def lines_of_sight(self, states: Floats) -> Floats:
        """The vector from Earth to each row's target, given all bodies at each row's time."""
        rows = np.arange(len(self))
        return np.asarray(states[rows, self.body, :3] - states[rows, self.earth, :3])

    def peaks(self, residual: Floats) -> Floats:
        """Each target's largest |δr|: (..., observation) → (..., target)."""
        return np.stack([np.abs(residual[..., self.rows(t)]).max(-1) for t in self.targets], -1)

    def errors(self, residual: Floats, reference: Floats) -> Floats:
        """Each target's largest error, as a share of the reference's peak for that target."""
        return np.asarray(self.peaks(residual - reference) / self.peaks(reference).clip(1e-300))
