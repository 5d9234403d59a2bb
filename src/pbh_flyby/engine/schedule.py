"""The schedule of observations: which link is ranged at which time, and by which instrument."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pbh_flyby.arrays import Columns, Flags, Floats, Ints, Names
from pbh_flyby.links import Link, needs_observer


class Series(NamedTuple):
    """The observations that one instrument makes of one link.

    `rows` is a mask that selects them from the schedule.
    """

    link: Link
    instrument: str
    rows: Flags

    @property
    def is_named(self) -> bool:
        """Whether the instrument has a name of its own, and not just that of its target."""
        return self.instrument != self.link.target

    @property
    def label(self) -> str:
        return f"{self.link.name} ({self.instrument})" if self.is_named else self.link.name


@dataclass(frozen=True)
class Schedule:
    """A table with one row for each observation, in order of time. No time is before t = 0."""

    time_d: Floats
    # (observation, 2): the target and the observer of each row, as indices into `names`
    ends: Ints
    names: tuple[str, ...]  # every body of the snapshot
    # The name of each row's instrument. An instrument without a name takes its target's name.
    instrument: Names

    @classmethod
    def of(
        cls,
        times: Mapping[str, Floats],
        names: Sequence[str],
        links: Mapping[str, Link] | None = None,
    ) -> "Schedule":
        """Return the schedule that merges the observation times of several instruments.

        `times` maps each instrument to its times in days, and `names` lists the snapshot's bodies.
        `links` maps an instrument to its link. An instrument that is not in `links` ranges the body
        of the same name from Earth. Simultaneous observations are put in the order of `names`.
        """
        time, counts = np.concatenate(list(times.values())), [len(t) for t in times.values()]
        own_links = [(links or {}).get(name, Link(name)) for name in times]
        ends = np.repeat(end_indices(own_links, names), counts, axis=0)
        instrument = np.repeat(list(times), counts)
        order = np.lexsort((instrument, *ends.T[::-1], time))
        return cls(time[order].astype(float), ends[order], tuple(names), instrument[order])

    @classmethod
    def of_links(cls, times: Mapping[Link, Floats], names: Sequence[str]) -> "Schedule":
        """Return the schedule in which each link has one instrument, with these times in days."""
        by_name = {link.name: own for link, own in times.items()}
        return cls.of(by_name, names, {link.name: link for link in times})

    def __len__(self) -> int:
        return len(self.time_d)

    @cached_property
    def links(self) -> list[Link]:
        """The links that have at least one observation, in the order of their targets."""
        return [Link(self.names[i], self.names[j]) for i, j in np.unique(self.ends, axis=0)]

    @cached_property
    def link_index(self) -> Ints:
        """The link of each row, as an index into `links`."""
        return np.unique(self.ends, axis=0, return_inverse=True)[1].ravel()

    @property
    def link_columns(self) -> Columns:
        """The table columns that give each row's link: `target`, and `observer` if it is needed."""
        target, observer = np.array(self.names)[self.ends.T]
        return ({"observer": observer} if needs_observer(self.links) else {}) | {"target": target}

    @property
    def labels(self) -> Columns:
        """The table columns that label each row: its link, and `instrument` if any has a name."""
        named = any(each.is_named for each in self.series)
        return self.link_columns | ({"instrument": self.instrument} if named else {})

    def rows(self, link: Link) -> Flags:
        """Return a mask that selects the observations of one link."""
        return np.asarray(self.link_index == self.links.index(link))

    @cached_property
    def series(self) -> list[Series]:
        return [
            Series(link, name, self.rows(link) & (self.instrument == name))
            for link in self.links
            for name in sorted(set(self.instrument[self.rows(link)].tolist()))
        ]

    def is_like(self, other: "Schedule") -> bool:
        """Return whether the two schedules have the same bodies and the same observations."""
        return all(map(np.array_equal, astuple(self), astuple(other)))

    def where(self, kept: Flags) -> "Schedule":
        """Return a schedule with only the rows that the mask `kept` selects."""
        return Schedule(self.time_d[kept], self.ends[kept], self.names, self.instrument[kept])

    def spread(self, by_instrument: Mapping[str, float]) -> Floats:
        """Return an array that holds, for each row, the value given for that row's instrument."""
        return np.array([by_instrument[name] for name in self.instrument.tolist()], dtype=float)

    def lines_of_sight(self, states: Floats) -> Floats:
        """Return the vector from the observer to the target of each row, as (observation, 3).

        `states` holds every body's position or state at each observation. Its first two axes are
        (observation, body).
        """
        target, observer = self.end_positions(states)
        return np.asarray(target - observer)

    def end_positions(self, states: Floats) -> Floats:
        """Return the positions of each row's target and observer, as (2, observation, 3).

        `states` is as for `lines_of_sight`.
        """
        return states[np.arange(len(self)), self.ends.T, :3]

    def peaks(self, residual: Floats) -> Floats:
        """Return each link's largest |δr|, (..., link), from δr of shape (..., observation)."""
        return np.stack([np.abs(residual[..., self.rows(it)]).max(-1) for it in self.links], -1)

    def errors(self, residual: Floats, reference: Floats) -> Floats:
        """Return each link's largest |residual − reference|, over its peak in `reference`."""
        return np.asarray(self.peaks(residual - reference) / self.peaks(reference).clip(1e-300))


def end_indices(links: Sequence[Link], names: Sequence[str]) -> Ints:
    """Return the target and the observer of each link as indices into `names`, as (link, 2)."""
    index = {name: place for place, name in enumerate(names)}
    return np.array([[index[body] for body in link] for link in links])
