"""HTTP requests that give up in bounded time."""

import logging
import time
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version

import requests

from pbh_flyby.errors import UserError

_PASSING = {429, 500, 502, 503, 504}
_LONGEST_WAIT_S = 60.0


@dataclass(frozen=True)
class Patience:
    timeout_s: float = 30.0
    attempts: int = 5
    backoff_s: float = 1.0  # the first wait; each later one is twice as long


def fetch(url: str, query: Mapping[str, str] | str | None, patience: Patience) -> bytes:
    """The body of a 200 reply.

    The loop is ours because urllib3's Retry does not see a body that breaks off part way.
    """
    headers = {"User-Agent": f"pbh-flyby/{version('pbh-flyby')}"}
    for attempt in range(1, patience.attempts + 1):
        wait = patience.backoff_s * 2 ** (attempt - 1)
        try:
            reply = requests.get(url, params=query, headers=headers, timeout=patience.timeout_s)
        except requests.exceptions.SSLError as error:
            raise UserError(
                f"{url}: the certificate could not be verified; update certifi, or point "
                "REQUESTS_CA_BUNDLE at your site's certificates"
            ) from error
        except requests.RequestException as error:
            fault = type(error).__name__
        else:
            if reply.status_code == 200:
                return reply.content
            fault = f"HTTP {reply.status_code}: {' '.join(reply.text.split())[:200]}"
            if reply.status_code not in _PASSING:
                raise UserError(f"{url}: {fault}")
            asked = reply.headers.get("Retry-After", "")
            wait = max(wait, float(asked)) if asked.isdecimal() else wait
        if attempt < patience.attempts:
            logging.getLogger(__name__).warning("%s: %s; trying again", url, fault)
            time.sleep(min(wait, _LONGEST_WAIT_S))
    raise UserError(f"{url}: no answer in {patience.attempts} attempts ({fault})")
