"""Log lines from long loops."""

import logging
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")
INTERVAL_S = 10.0


def logged(items: Sequence[Item], what: str) -> Iterator[Item]:
    """The items, with a log line every few seconds and one at the end."""
    log, start = logging.getLogger(__name__), time.monotonic()
    last = start
    for done, item in enumerate(items, 1):
        yield item
        if (now := time.monotonic()) - last >= INTERVAL_S or done == len(items):
            log.info("%s: %.0f %% after %.1f s", what, 100 * done / len(items), now - start)
            last = now
