"""The frames of any number of merging units, into batches of evenly spaced samples."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from streams.live.batches import Problems, StreamBatch
from streams.live.sampled_values.frames import Frame, Unit, UnitSamples, decode_frames
from streams.live.sampled_values.grid import SampleGrid

RATES_HZ = (4000, 4800, 5760, 12800, 14400, 15360)
MAX_UNITS = 64

_RATE_TOLERANCE = 0.03
_LISTEN_S = 1.2
"""Long enough for every unit's counter to wrap, which shows its rate."""
_LEAST_S = 0.25
"""Long enough for the arrivals to show it, in spite of their jitter."""


class SampleDecoder:
    """Takes the units named in `only`, or else all."""

    def __init__(self, problems: Problems, only: Collection[str] = ()) -> None:
        self._problems = problems
        self._only = only
        self._sv_ids: set[str] = set()
        self._rates_hz: dict[Unit, int] = {}
        self._newcomers: dict[Unit, UnitSamples] = {}
        self._grids: dict[int, SampleGrid] = {}

    def feed(self, frames: Sequence[Frame]) -> list[StreamBatch]:
        known = {}
        for unit, readings in decode_frames(frames, self._problems).items():
            if unit in self._rates_hz:
                known[unit] = readings
            elif self._admits(unit, len(readings)):
                heard = self._newcomers.get(unit, readings[:0])
                self._newcomers[unit] = np.concatenate([heard, readings])
        if any(_heard_for(_LISTEN_S, readings) for readings in self._newcomers.values()):
            # Units that start together are introduced together, and share the first header.
            known |= self._introduce(least_s=_LEAST_S)
        return self._place(known)

    def finish(self) -> list[StreamBatch]:
        batches = self._place(self._introduce(least_s=0))
        return batches + [batch for grid in self._grids.values() for batch in grid.drain()]

    def _admits(self, unit: Unit, count: int) -> bool:
        if self._only and unit.sv_id not in self._only:
            return False
        if unit.sv_id not in self._sv_ids and len(self._sv_ids) >= MAX_UNITS:
            self._problems[f"samples skipped: the limit is {MAX_UNITS} merging units"] += count
            return False
        self._sv_ids.add(unit.sv_id)
        return True

    def _introduce(self, least_s: float) -> dict[Unit, UnitSamples]:
        introduced = {}
        for unit in [u for u, heard in self._newcomers.items() if _heard_for(least_s, heard)]:
            readings = self._newcomers.pop(unit)
            if rate_hz := _rate_hz(readings):
                self._rates_hz[unit] = rate_hz
                introduced[unit] = readings
            else:
                what = f"samples of {unit.sv_id} skipped: its counter shows no standard rate"
                self._problems[what] += len(readings)
        return introduced

    def _place(self, by_unit: dict[Unit, UnitSamples]) -> list[StreamBatch]:
        by_rate: dict[int, dict[str, UnitSamples]] = defaultdict(dict)
        for unit, readings in by_unit.items():
            rate_hz = self._rates_hz[unit]
            fits = readings["counter"] < rate_hz
            if not fits.all():
                what = f"samples of {unit.sv_id} skipped: counter past the rate"
                self._problems[what] += int((~fits).sum())
            earlier = by_rate[rate_hz].get(unit.sv_id, readings[:0])
            by_rate[rate_hz][unit.sv_id] = np.concatenate([earlier, readings[fits]])
        batches: list[StreamBatch] = []
        for rate_hz, units in by_rate.items():
            grid = self._grids.setdefault(rate_hz, SampleGrid(rate_hz, self._problems))
            batches += grid.add(units)
        return batches


def _rate_hz(readings: UnitSamples) -> int | None:
    """From where the counter wraps, or else from how fast it runs. None if neither fits."""
    counters, arrivals_s = readings["counter"], readings["arrival_s"]
    steps, highest = np.diff(counters), int(counters.max())
    wraps = steps < -highest / 2
    estimates = [highest + 1.0] if wraps.any() else []
    if (elapsed_s := np.diff(arrivals_s)[~wraps].sum()) > 0:
        estimates.append(steps[~wraps].sum() / elapsed_s)
    fitting = (
        rate_hz
        for estimate in estimates
        for rate_hz in RATES_HZ
        if highest < rate_hz
        and abs(estimate / rate_hz - 1) < _RATE_TOLERANCE
        # A counter that wraps each cycle runs at a standard rate, but cannot give the time.
        and (not wraps.any() or highest > rate_hz / 2)
    )
    return next(fitting, None)


def _heard_for(seconds: float, readings: UnitSamples) -> bool:
    return bool(np.ptp(readings["arrival_s"]) >= seconds or len(readings) > 4 * RATES_HZ[-1])
