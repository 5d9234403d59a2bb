"""HTTP downloads, with retries and a limit on the time that they may take."""

import logging
import threading
import time
from collections.abc import Mapping
from concurrent.futures import Future, InvalidStateError
from concurrent.futures import wait as wait_for
from contextlib import suppress
from dataclasses import dataclass

import requests
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from pbh_flyby import __version__
from pbh_flyby.errors import UserError
from pbh_flyby.files.text import LIMIT_MB, decode

_TEMPORARY_STATUSES = {429, 500, 502, 503, 504}
_LONGEST_WAIT_S = 60.0
_SLOWEST_B_S = 1e4  # the lowest sustained download rate that is tolerated, in bytes per second


@dataclass(frozen=True)
class Patience:
    """The time-out and the retries of a download."""

    timeout_s: float = 30.0
    attempts: int = 5
    backoff_s: float = 1.0  # the wait before the first retry; each later wait is twice as long


def fetch(url: str, query: Mapping[str, str] | str | None, patience: Patience) -> bytes:
    """Return the body of the reply to a GET request, or raise UserError unless its status is 200.

    A failed connection or a temporary HTTP error is retried. urllib3's Retry is not used for that,
    because it does not notice a body that breaks off part way.
    """
    for attempt in range(1, patience.attempts + 1):
        wait = patience.backoff_s * 2 ** (attempt - 1)
        try:
            reply, body = _get(url, query, patience.timeout_s)
        except requests.RequestException as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise UserError(
                    f"{url}: the certificate could not be verified; update certifi, or point "
                    "REQUESTS_CA_BUNDLE at your site's certificates"
                ) from error
            fault = type(error).__name__
        else:
            if reply.status_code == 200:
                return body
            fault = f"HTTP {reply.status_code}: {' '.join(decode(body).split())[:200]}"
            if reply.status_code not in _TEMPORARY_STATUSES:
                raise UserError(f"{url}: {fault}")
            with suppress(InvalidHeader):
                wait = max(wait, Retry().parse_retry_after(reply.headers.get("Retry-After", "0")))
        if attempt < patience.attempts:
            logging.getLogger(__name__).warning("%s: %s; trying again", url, fault)
            time.sleep(min(wait, _LONGEST_WAIT_S))
    raise UserError(f"{url}: no answer in {patience.attempts} attempts ({fault})")


class TooSlowError(requests.Timeout):
    """The reply arrived too slowly to finish within the time limit."""


def _get(
    url: str, query: Mapping[str, str] | str | None, timeout_s: float
) -> tuple[requests.Response, bytes]:
    """Make one request, and return the response and its body.

    The request may take twice `timeout_s`, plus one second for each `_SLOWEST_B_S` bytes received.
    The time-out of the requests library applies to each read separately and cannot enforce that
    limit. The download therefore runs in another thread, while this thread watches the time.
    """
    body, outcome = bytearray(), Future[requests.Response]()

    def download() -> None:
        headers = {"User-Agent": f"pbh-flyby/{__version__}"}
        try:
            with requests.get(url, query, headers=headers, timeout=timeout_s, stream=True) as reply:
                for chunk in reply.iter_content(2**14):
                    body.extend(chunk)
                    if len(body) > LIMIT_MB * 1e6:
                        raise UserError(f"{url}: larger than the limit of {LIMIT_MB:g} MB")
                    if outcome.cancelled():
                        break
            outcome.set_result(reply)
        except Exception as error:
            with suppress(InvalidStateError):  # the caller has already given up
                outcome.set_exception(error)

    start = time.monotonic()
    threading.Thread(target=download, daemon=True).start()
    try:
        while (left := start + 2 * timeout_s + len(body) / _SLOWEST_B_S - time.monotonic()) > 0:
            if wait_for([outcome], left).done:
                return outcome.result(), bytes(body)
    finally:
        outcome.cancel()
    raise TooSlowError
