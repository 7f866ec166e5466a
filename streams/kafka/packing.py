"""A channel's float32 samples in fewer bytes, bit for bit. See docs/wire-format.md.

A recorder's samples are 16-bit counts times a step plus an offset. We find those again, and keep
how far each true value is from what they give. For any other data that remainder is just larger.
"""

from typing import Annotated, Any

import cramjam
import numpy as np
from msgspec import Meta, Struct

from processors.arrays import Reals
from streams.errors import MessageError

_MOST_DIFFERENCES = 2
_LARGEST_COUNT = 32767
_OFF_GRID_STEPS = 0.05
"""float32 holds a 16-bit count to 0.004 of a step, and scaling it rounds a few times."""
_ZSTD_LEVEL = 1
_BIAS = 128
"""Added so that small numbers of either sign leave their high bytes zero."""


class Packed(Struct, array_like=True, omit_defaults=True):
    step: float
    offset: float
    differences: Annotated[int, Meta(ge=0, le=_MOST_DIFFERENCES)]
    counts: bytes
    corrections: bytes = b""


def pack(samples: Reals) -> Packed:
    samples = np.ascontiguousarray(samples, "<f4")
    with np.errstate(all="ignore"):
        is_finite = np.isfinite(samples)
        step, offset = _grid(np.unique(samples[is_finite]).astype(float))
        if not offset and np.signbit(samples[samples == 0]).any():
            step = -step  # A sensor wired backwards reads minus zero.
        steps = (np.where(is_finite, samples, 0).astype(float) - offset) / step
        counts = np.rint(steps).clip(-32768, _LARGEST_COUNT).astype("<i2")
        corrections = samples.view("<i4") - _scaled(counts, step, offset).view("<i4")
    # Each difference takes out more of the wave, and adds to the noise.
    series = [counts]
    for _ in range(_MOST_DIFFERENCES):
        series.append(np.diff(series[-1], prepend=np.int16(0)))
    order = int(np.argmin([np.abs(one, dtype=np.int32).sum() for one in series]))
    remainder = _compress(corrections) if corrections.any() else b""
    return Packed(step, offset, order, _compress(series[order]), remainder)


def unpack(columns: list[Packed], rows: int) -> Reals:
    """A row for each instant."""
    values = np.empty((rows, len(columns)), np.float32)
    with np.errstate(all="ignore"):
        for number, column in enumerate(columns):
            counts = _expand(column.counts, rows, 2)
            for _ in range(column.differences):
                np.add.accumulate(counts, out=counts)
            samples = _scaled(counts.astype(np.int16), column.step, column.offset)
            if column.corrections:
                bits = samples.view("<i4")
                bits += _expand(column.corrections, rows, 4)
            values[:, number] = samples
    return values


def _scaled(counts: Any, step: float, offset: float) -> Any:
    exact = counts.astype(float)
    exact *= step
    if offset:
        exact += offset
    return exact.astype("<f4")


def _grid(levels: Reals) -> tuple[float, float]:
    """The step and offset of the recorder that gave these rising values, or else any that span."""
    if len(levels) < 2:
        return 1.0, float(levels[0]) if len(levels) else 0.0
    gaps, span = np.diff(levels), float(levels[-1] - levels[0])
    # In a short block no two values need be a single step apart.
    for step in gaps.min() / np.arange(1, 5):
        if span / step > 2.05 * _LARGEST_COUNT:
            break
        if grid := _fit(levels, gaps, step):
            return grid
    return span / (2 * _LARGEST_COUNT), float(levels[0]) + span / 2


def _fit(levels: Reals, gaps: Reals, step: float) -> tuple[float, float] | None:
    # A rough step counts only narrow gaps rightly, and those then give a better one.
    for widest in (8, 128, np.inf):
        steps = np.rint(gaps / step)
        narrow = steps <= widest
        step = gaps[narrow].sum() / steps[narrow].sum()
    counts = np.concatenate([[0], steps.cumsum()])
    counts -= np.ceil(counts[-1] / 2)
    centred = counts - counts.mean()
    step = float(centred @ levels / (centred @ centred))
    offset = float(levels.mean() - step * counts.mean())
    if not np.abs(counts * step + offset - levels).max() < _OFF_GRID_STEPS * step:
        return None
    exact = _exact_step(levels, counts + round(offset / step))
    return (exact, 0.0) if exact else (step, offset)


def _exact_step(levels: Reals, counts: Reals) -> float | None:
    """A step that gives every value with no offset and no correction, if there is one."""
    if counts[0] < -32768 or counts[-1] > _LARGEST_COUNT:
        return None
    values, divisors = np.abs(levels[counts != 0]), np.abs(counts[counts != 0])
    slack = np.spacing(values.astype(np.float32)) / 2
    middle = (((values - slack) / divisors).max() + ((values + slack) / divisors).min()) / 2
    steps = (float(np.float32(middle)), float(middle))
    return next((step for step in steps if (_scaled(counts, step, 0) == levels).all()), None)


def _compress(numbers: Any) -> bytes:
    """The lowest byte of every number first, then the next: like bytes compress best together."""
    planes = (numbers + _BIAS).view(np.uint8).reshape(len(numbers), -1).T
    return b"".join(
        bytes(cramjam.zstd.compress(plane.tobytes(), level=_ZSTD_LEVEL)) for plane in planes
    )


def _expand(data: bytes, rows: int, width: int) -> Any:
    """As 32-bit integers, which numpy sums three times as fast as shorter ones."""
    planes = np.empty((width, rows), np.uint8)
    try:
        size = cramjam.zstd.decompress_into(data, planes.reshape(-1).data)
    except cramjam.DecompressionError as error:
        raise MessageError(f"malformed: packed samples: {error}") from error
    if size != planes.size:
        raise MessageError(f"malformed: packed samples have {size} bytes, not {planes.size}")
    numbers = np.zeros((rows, 4), np.uint8)
    for place, plane in enumerate(planes):
        numbers[:, place] = plane
    return numbers.view("<i4").reshape(-1) - _BIAS
