"""Writes and reads response.bin, a cache of the response that each job maps into memory.

The file is a sequence of arrays in NumPy's .npy format, each padded to a multiple of 64 bytes.
"""

from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from pbh_flyby.engine.compression import Basis
from pbh_flyby.engine.response import Level, Response
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.errors import damaged
from pbh_flyby.files.atomic import File, writing

_PLAIN = ("gm", "first_row", "orbits", "sun", "partials", "sight")
_LEVEL = [field.name for field in fields(Level)]
_BASIS = [field.name for field in fields(Basis)]
_ALIGN = 64


def write_response(file: File, response: Response) -> None:
    schedule = response.schedule
    arrays = [schedule.time_d, schedule.ends, schedule.names, schedule.instrument]
    arrays += [response.step_d, len(response.levels)]
    arrays += [getattr(response, name) for name in _PLAIN]
    arrays += [getattr(response.basis, name) for name in _BASIS]
    arrays += [getattr(level, name) for level in response.levels for name in _LEVEL]
    with writing(file) as path, path.open("wb") as stream:
        for array in arrays:
            npy.write_array(stream, np.ascontiguousarray(array), version=(1, 0))
            stream.write(bytes(-stream.tell() % _ALIGN))


def read_response(file: File) -> Response:
    try:
        arrays = _arrays(Path(file))
        time_d, ends, names, instrument, step_d, count = (next(arrays) for _ in range(6))
        plain = {name: next(arrays) for name in _PLAIN}
        basis = Basis(**{name: next(arrays) for name in _BASIS})
        levels = [Level(**{name: next(arrays) for name in _LEVEL}) for _ in range(count.item())]
    except (OSError, ValueError, TypeError) as error:
        raise damaged(file) from error
    schedule = Schedule(time_d, ends, tuple(names.tolist()), instrument)
    return Response(schedule, step_d=step_d.item(), basis=basis, levels=tuple(levels), **plain)


def _arrays(path: Path) -> Iterator[NDArray[Any]]:
    """Yield the file's arrays in order, as memory-mapped views.

    The views are copy-on-write rather than read-only, because Numba would compile each kernel a
    second time for read-only arrays.
    """
    mapped = np.memmap(path, mode="c")
    with path.open("rb") as stream:
        while True:
            npy.read_magic(stream)
            shape, _, dtype = npy.read_array_header_1_0(stream)
            array = np.ndarray(shape, dtype, buffer=mapped, offset=stream.tell())
            stream.seek(array.nbytes + -array.nbytes % _ALIGN, 1)
            yield array
