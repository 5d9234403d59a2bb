"""Reads the segments of one SPK kernel, and checks that they are not truncated or damaged.

jplephem lists the segments and evaluates those of the Chebyshev types, which hold the planets.
NAIF's CSPICE evaluates those of the difference-line types, which Horizons uses for small bodies.
CSPICE is not used for both kinds, because it cannot read the unpadded last record of a kernel that
`jplephem excerpt` wrote.
"""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np
from jplephem.daf import DAF
from jplephem.spk import SPK

from pbh_flyby.arrays import Floats
from pbh_flyby.constants import DAY_S, J2000_JD
from pbh_flyby.ephemeris.catalogue import usual_id
from pbh_flyby.ephemeris.snapshot import icrf_to_ecliptic
from pbh_flyby.errors import UserError

_ICRF, _ECLIPTIC = 1, 17  # NAIF's frame codes
_CHEBYSHEV, _DIFFERENCE_LINES = (2, 3), (1, 21)  # NAIF's segment types
# The number of differences in a line of type 1, and the largest number that CSPICE allows
_TYPE_1_ORDER, _HIGHEST_ORDER = 15, 25
_WORD_BYTES = 8
_DAMAGED = (OSError, ValueError, TypeError, IndexError, OverflowError, struct.error)
_cspice = Lock()  # CSPICE keeps its open files in global tables, and is not thread-safe


@dataclass(frozen=True)
class Segment:
    """The states of one body relative to another, over one interval of time."""

    path: str
    stored: Any  # jplephem's segment

    @property
    def target(self) -> int:
        return usual_id(self.stored.target)

    @property
    def centre(self) -> int:
        return usual_id(self.stored.center)

    def span_jd(self) -> tuple[float, float]:
        """Return the first and last Julian dates for which the segment really holds data."""
        first_s, last_s = self._span_s()
        return J2000_JD + first_s / DAY_S, J2000_JD + last_s / DAY_S

    def state(self, epoch_jd: float) -> Floats:
        """Return the state in km and km/s on the J2000 ecliptic, at a date within the span."""
        kind, frame = self.stored.data_type, self.stored.frame
        if kind not in _CHEBYSHEV + _DIFFERENCE_LINES or frame not in (_ICRF, _ECLIPTIC):
            raise UserError(
                f"{self.path}: id {self.target} is stored as type {kind} in frame {frame};"
                " only types 1, 2, 3 and 21 in the ICRF or the J2000 ecliptic can be read"
            )
        # A Julian date on the boundary of the span may be rounded to just outside it.
        time_s = float(np.clip((epoch_jd - J2000_JD) * DAY_S, *self._span_s()))
        with _reading(self.path):
            if kind in _CHEBYSHEV:
                state = _chebyshev_state(self.stored, epoch_jd, time_s)
            else:
                state = _cspice_state(self.path, self.stored, time_s)
            if not np.isfinite(state).all():
                raise ValueError(f"the state of id {self.target} is not finite")
        return icrf_to_ecliptic(state) if frame == _ICRF else state

    def _span_s(self) -> tuple[float, float]:
        """Return the part of the summary's interval that the records cover, in s from J2000.

        The summary alone cannot be trusted. `jplephem excerpt` writes the whole interval that it
        was asked for into the summary of every segment, however little of it the segment holds.
        """
        first_s, last_s = -np.inf, np.inf
        with _reading(self.path):
            if self.stored.data_type in _CHEBYSHEV:
                first_s, length_s, _, count = _chebyshev_layout(self.stored)
                last_s = first_s + count * length_s
            elif self.stored.data_type in _DIFFERENCE_LINES:
                last_s = _end_of_difference_lines(self.stored)
        return max(first_s, self.stored.start_second), min(last_s, self.stored.end_second)


@contextmanager
def open_segments(path: str) -> Iterator[list[Segment]]:
    """Open a kernel, and yield its segments in the order in which they are stored."""
    with _reading(path):
        file = Path(path).open("rb")  # noqa: SIM115 (the caller's errors are not the kernel's)
    with file:
        with _reading(path):
            daf = DAF(file)
            _check_file(daf, Path(path).stat().st_size)
            kernel = SPK(daf)
        with kernel:
            yield [Segment(path, each) for each in kernel.segments]


def _check_file(daf: Any, size: int) -> None:
    """Raise ValueError if the file is of another kind, is truncated or has a circular index."""
    if daf.locidw not in (b"DAF/SPK", b"NAIF/DAF"):
        raise ValueError(f"it is a {daf.locidw.decode(errors='replace')} file")
    if size < (needed := _WORD_BYTES * (daf.free - 1)):
        raise ValueError(f"it has {size} of its {needed} bytes")
    seen = set()
    for record, *_ in daf.summary_records():
        if record in seen:
            raise ValueError("its list of segments has no end")
        seen.add(record)


def _chebyshev_layout(stored: Any) -> tuple[float, float, int, int]:
    """Return the layout of the records in a segment of type 2 or 3.

    The four values are the start of the first record in seconds from J2000, the duration of a
    record in seconds, the size of a record in 8-byte words, and the number of records.
    """
    first_s, length_s, size, count = stored.daf.read_array(stored.end_i - 3, stored.end_i).tolist()
    fills_segment = size * count + 4 == stored.end_i - stored.start_i + 1
    if not (fills_segment and np.isfinite(first_s) and 0 < length_s < np.inf):
        raise _bad_records(stored)
    return first_s, length_s, int(size), int(count)


def _chebyshev_state(stored: Any, epoch_jd: float, time_s: float) -> Floats:
    """Evaluate a segment of type 2 or 3, after checking that its record is for that time."""
    first_s, length_s, size, count = _chebyshev_layout(stored)
    address = stored.start_i + size * min(int((time_s - first_s) // length_s), count - 1)
    middle_s, radius_s = stored.daf.read_array(address, address + 1)
    if not (radius_s > 0 and abs(time_s - middle_s) <= 1.001 * radius_s):
        raise _bad_records(stored)
    rounding_d = (time_s - (epoch_jd - J2000_JD) * DAY_S) / DAY_S
    position, rate = stored.compute_and_differentiate(epoch_jd, rounding_d)
    return np.concatenate([position[:3], rate[:3] / DAY_S])


def _end_of_difference_lines(stored: Any) -> float:
    """Check a segment of type 1 or 21, and return the time at which its last record ends.

    The segment holds its records, the end time of each, every hundredth end time again, the
    number of differences in a line (in type 21 only), and the number of records. Each record ends
    with four orders. CSPICE ends the whole process if one of those is out of range.
    """
    words = stored.daf.map_array(stored.start_i, stored.end_i)
    extended = stored.data_type == 21
    count, differences = int(words[-1]), int(words[-2]) if extended else _TYPE_1_ORDER
    size = 4 * differences + 11
    if count < 1 or len(words) != count * (size + 1) + count // 100 + 1 + extended:
        raise _bad_records(stored)
    records, ends_s = words[: count * size].reshape(count, size), words[count * size :][:count]
    limits, orders = records[:, -4], records[:, -3:]
    if not (
        ((limits >= 2) & (limits <= _HIGHEST_ORDER + 1)).all()
        and ((orders >= 0) & (orders <= _HIGHEST_ORDER)).all()
        and np.isfinite(ends_s).all()
        and (np.diff(ends_s) >= 0).all()
    ):
        raise _bad_records(stored)
    return float(ends_s[-1])


def _cspice_state(path: str, stored: Any, time_s: float) -> Floats:
    """Evaluate one segment with CSPICE.

    The file is not loaded into SPICE's kernel pool. Kernels that the caller has loaded there
    therefore cannot change the result, and they stay loaded.
    """
    import spiceypy  # noqa: PLC0415 (slow to import)

    times = [stored.start_second, stored.end_second]
    codes = [stored.target, stored.center, stored.frame, stored.data_type]
    with _cspice:
        try:
            summary = spiceypy.dafps(2, 6, times, [*codes, stored.start_i, stored.end_i])
            handle = spiceypy.dafopr(path)
            try:
                return np.array(spiceypy.spkpvn(handle, summary[:5], time_s)[1])
            finally:
                spiceypy.dafcls(handle)
        except spiceypy.SpiceyError as error:
            cause = f"{error.short} {error.long}".strip()
            raise UserError(f"{path}: SPICE cannot read id {stored.target} ({cause})") from error


def _bad_records(stored: Any) -> ValueError:
    return ValueError(f"the records of id {stored.target} are damaged")


@contextmanager
def _reading(path: str) -> Iterator[None]:
    """Turn the errors that a damaged file causes into one that names the file."""
    try:
        yield
    except UserError:
        raise
    except _DAMAGED as error:
        raise UserError(f"{path}: not a whole SPK kernel ({error})") from error
