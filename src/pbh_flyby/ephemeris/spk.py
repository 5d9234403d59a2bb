"""Provides states from SPK kernels, which are JPL's binary ephemeris files."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from pbh_flyby.arrays import Floats
from pbh_flyby.ephemeris.spk_segments import Segment, open_segments
from pbh_flyby.errors import UserError


def spk_states(ids: Sequence[int], epoch_jd: float, kernels: Sequence[str]) -> tuple[Floats, str]:
    """Return the bodies' barycentric states in km and km/s, and a description of their source.

    If several segments cover a body at the epoch, the last one is used, as in SPICE. A kernel that
    is listed later therefore takes precedence over an earlier one.
    """
    with ExitStack() as stack:
        segments = [each for path in kernels for each in stack.enter_context(open_segments(path))]
        states = [_barycentric(segments, [number], epoch_jd) for number in ids]
    return np.array(states), "spk " + " ".join(Path(path).name for path in kernels)


def _barycentric(segments: list[Segment], chain: list[int], epoch_jd: float) -> Floats:
    """Return the barycentric state of the last body in `chain`.

    A segment gives a body's state relative to another body, called its centre, so the segments are
    added up until the centre is the barycentre. `chain` starts with the id of the body that was
    asked for. Each later id is the centre of the one before it.
    """
    if chain[-1] == 0:
        return np.zeros(6)
    segment = _covering(segments, chain, epoch_jd)
    if segment.centre in chain:
        circle = " → ".join(map(str, [*chain, segment.centre]))
        raise UserError(f"{segment.path}: the centres {circle} never lead to the barycentre")
    return segment.state(epoch_jd) + _barycentric(segments, [*chain, segment.centre], epoch_jd)


def _covering(segments: list[Segment], chain: list[int], epoch_jd: float) -> Segment:
    """Return the last segment that holds the last body of the chain at the epoch."""
    body = f"id {chain[-1]}" + (f" (the centre of id {chain[-2]})" if len(chain) > 1 else "")
    own = [each for each in segments if each.target == chain[-1]]
    if not own:
        raise UserError(f"ephemeris.kernels: no kernel holds the body with {body}")
    spans = []
    for segment in reversed(own):
        first, last = segment.span_jd()
        if first <= epoch_jd <= last:
            return segment
        spans.append((first, last))
    raise UserError(
        f"ephemeris.epoch: JD {epoch_jd} is outside the kernels, which hold {body} {_dates(spans)}"
    )


def _dates(spans: list[tuple[float, float]]) -> str:
    """Describe intervals of Julian dates in words. Intervals that touch are joined."""
    joined: list[list[float]] = []
    for first, last in sorted(spans):
        if joined and first <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], last)
        elif first <= last:
            joined.append([first, last])
    return " and ".join(f"from JD {first} to {last}" for first, last in joined) or "at no date"
