"""What every workflow script runs inside."""

import gc
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pbh_flyby.errors import UserError


@contextmanager
def job(snakemake: Any) -> Iterator[dict[str, Any]]:
    """Gives the rule's settings. Progress goes to its log; warnings and errors also to the user."""
    log, screen = logging.getLogger("pbh_flyby"), logging.StreamHandler()
    screen.setLevel(logging.WARNING)
    who = " ".join([snakemake.rule, *snakemake.wildcards])
    screen.setFormatter(logging.Formatter(f"%(levelname)s in {who}: %(message)s"))
    file = logging.FileHandler(snakemake.log[0], "w", encoding="utf-8")
    file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    log.handlers, log.propagate = [file, screen], False
    log.setLevel(logging.INFO)
    logging.raiseExceptions = False  # a full disk must not hide the job's own error
    try:
        yield dict(snakemake.params.get("settings", {}))
    except UserError as error:
        log.error("%s", error)
        sys.exit(1)
    except Exception:
        log.info("an unexpected error", exc_info=True)
        raise
    finally:
        gc.freeze()  # or the interpreter spends a fifth of a second collecting on its way out


def start_quickly() -> None:
    """For a short job that needs no scipy and makes no reference cycles. Call it before importing.

    Numba imports scipy.linalg only to learn that it could, and the collector would sweep the
    modules again and again while they load. Together that is a third of such a job's start-up.
    """
    sys.modules.setdefault("scipy.linalg", None)  # type: ignore[arg-type]
    gc.disable()
