"""A link, which is the pair of bodies between which a range is measured, and its name in tables.

Earth is the default observer. A table therefore has a column `observer` beside its column `target`
only if some range has another observer.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

DEFAULT_OBSERVER = "Earth"


class Link(NamedTuple):
    """The two ends of a range. The range is the same if they are swapped."""

    target: str
    observer: str = DEFAULT_OBSERVER

    @classmethod
    def named(cls, name: str) -> "Link":
        """Return the link that has this `name`."""
        return cls(*reversed(name.split("–")))

    @property
    def named_ends(self) -> tuple[str, ...]:
        """The ends that the link's name mentions, which leaves out a default observer."""
        return (self.target,) if self.observer == DEFAULT_OBSERVER else (self.observer, self.target)

    @property
    def name(self) -> str:
        """The link's name, such as `Venus–Mars`, or just `Mars` for the link from Earth.

        No body's name can contain the en dash, so different links have different names.
        """
        return "–".join(self.named_ends)

    def labels(self, among: Iterable["Link"]) -> dict[str, str]:
        """Return the cells that identify this link in a table that holds the links `among`."""
        observer = {"observer": self.observer} if needs_observer(among) else {}
        return observer | {"target": self.target}


def needs_observer(links: Iterable[Link]) -> bool:
    """Return whether a table of these links needs a column `observer`."""
    return any(link.observer != DEFAULT_OBSERVER for link in links)


def ends_of(links: Iterable[Link]) -> set[str]:
    """Return the bodies that are at either end of some link."""
    return {body for link in links for body in link}


def named_ends_of(links: Iterable[Link]) -> set[str]:
    """Return the bodies that the names of these links mention."""
    return {body for link in links for body in link.named_ends}


def links_in(table: Any) -> list[Link]:
    """Return the link of each row of a table, which is a DataFrame or a dict of columns."""
    ends = (map(str, table[column]) for column in Link._fields if column in table)
    return [Link(*pair) for pair in zip(*ends, strict=True)]


def to_itself(body: str) -> str:
    """Return the cause for which a link with this body at both ends is refused."""
    return (
        f"a range cannot go from {body} to itself; the observer, which is {DEFAULT_OBSERVER} by "
        "default, must differ from the target"
    )
