"""Progress reports for long loops. Log lines are always written, and a bar is optional."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Lock
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")
INTERVAL_S = 10.0  # the least time between log lines, apart from the last line
BAR_DELAY_S = 1.0  # a loop that ends sooner than this shows no bar
_BAR = "{desc}: {percentage:3.0f} % |{bar:30}| {remaining} left"
# This is None while bars are turned off. Otherwise the loop that shows a bar holds the lock.
_bar_lock: ContextVar["Lock | None"] = ContextVar("bar_lock", default=None)


@contextmanager
def progress_bars(shown: bool) -> Iterator[None]:
    """Turn progress bars on or off for the loops that run inside this context."""
    token = _bar_lock.set(Lock() if shown else None)
    try:
        yield
    finally:
        _bar_lock.reset(token)


def logged(items: Sequence[Item], what: str) -> Iterator[Item]:
    """Yield the items, and log the progress every `INTERVAL_S` seconds and at the end.

    `what` names the work in the log lines and on the progress bar.
    """
    log, start = logging.getLogger(__name__), time.monotonic()
    last = start
    for done, item in enumerate(_with_bar(items, what), 1):
        yield item
        if (now := time.monotonic()) - last >= INTERVAL_S or done == len(items):
            log.info("%s: %.0f %% after %.1f s", what, 100 * done / len(items), now - start)
            last = now


def _with_bar(items: Sequence[Item], what: str) -> Iterator[Item]:
    """Yield the items, and show a progress bar if bars are turned on.

    Among nested loops, only the outermost loop with more than one item gets a bar, because a
    notebook cannot show one bar below another.
    """
    lock = _bar_lock.get()
    if lock is None or lock.locked() or len(items) < 2:
        yield from items
    else:
        with lock:
            yield from tqdm(items, what, leave=False, delay=BAR_DELAY_S, bar_format=_BAR)
