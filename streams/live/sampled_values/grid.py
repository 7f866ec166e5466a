"""Merging units of one sample rate, laid side by side on one grid of time.

A frame carries no time, only a counter that restarts each second. The counter gives the fraction
of the second exactly; the frame's arrival says which second.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from processors.arrays import Integers, Reals
from processors.units import SECOND_US
from streams.live.batches import Header, Problems, StreamBatch
from streams.live.sampled_values.frames import CHANNELS, UnitSamples, in_arrival_order
from streams.raw import RawChannel, RawSamples

_NO_CLOCK, _GLOBAL_CLOCK = 0, 2
_MAINS_HZ = {4000: 50.0, 12800: 50.0, 5760: 60.0, 15360: 60.0}  # The other rates serve both.
_REORDER_S = 0.02
_WAIT_S = 0.25
_REWIND_S = 2
_MAX_DRIFT_S = 60
_LONGEST_FILL_S = 0.1


class SampleGrid:
    """A sample's place is its number since 1970. A unit that falls silent stays, as NaN."""

    def __init__(self, rate_hz: int, problems: Problems) -> None:
        self._rate = rate_hz
        self._problems = problems
        self._pending: dict[str, tuple[Integers, Reals]] = {}
        self._clocks: dict[str, int] = {}
        self._settled_from: dict[str, int] = {}
        self._delay_s = 0.0
        self._next: int | None = None
        self._rewound = False

    def add(self, by_unit: Mapping[str, UnitSamples]) -> Iterator[StreamBatch]:
        """Yields the samples that every unit has delivered, or that have waited long enough."""
        for sv_id in by_unit:
            self._pending.setdefault(sv_id, (np.empty(0, int), np.empty((0, len(CHANNELS)))))
        usable = {sv_id: part for sv_id, part in self._on_one_clock(by_unit).items() if len(part)}
        if not usable:
            return
        places = self._places(usable)
        newest = max(int(part.max()) for part in places.values())
        if self._next is not None and newest < self._next - _REWIND_S * self._rate:
            yield from self.drain()
            self._next, self._rewound, self._settled_from = None, True, {}
        for sv_id, readings in usable.items():
            self._hold(sv_id, places[sv_id], readings)
        delivered = min(int(held.max(initial=0)) for held, _ in self._pending.values())
        until = max(delivered - _REORDER_S * self._rate, newest - _WAIT_S * self._rate)
        yield from self.drain(until)

    def drain(self, until: float = np.inf) -> Iterator[StreamBatch]:
        due = {}
        for sv_id, (places, values) in self._pending.items():
            now = places < until
            due[sv_id] = places[now], values[now]
            self._pending[sv_id] = places[~now], values[~now]
        present = np.unique(np.concatenate([places for places, _ in due.values()]))
        if not len(present):
            return
        longest = _LONGEST_FILL_S * self._rate
        for run in np.split(present, np.flatnonzero(np.diff(present) > longest) + 1):
            start, end = int(run[0]), int(run[-1]) + 1
            if self._next is not None and start - self._next < longest:
                start = self._next
            elif self._next is not None:
                self._problems["gaps in the sampled values"] += 1
            yield StreamBatch(self._header(), self._lay_out(due, start, end), self._rewound)
            self._next, self._rewound = end, False

    def _on_one_clock(self, by_unit: Mapping[str, UnitSamples]) -> Mapping[str, UnitSamples]:
        """One unit agrees with itself whatever its clock. Several must share theirs."""
        if len(self._pending) == 1:
            [(sv_id, readings)] = by_unit.items()
            free = int((readings["clock"] == _NO_CLOCK).sum())
            self._problems[f"samples of {sv_id} kept though not synchronised"] += free
            return by_unit
        votes = np.bincount(np.concatenate([r["clock"] for r in by_unit.values()]), minlength=3)
        shared = _GLOBAL_CLOCK if votes[_GLOBAL_CLOCK] else 1 + votes[1:].argmax()
        kept = {sv_id: part[part["clock"] == shared] for sv_id, part in by_unit.items()}
        for sv_id, part in by_unit.items():
            what = f"samples of {sv_id} blanked: not synchronised with the other units"
            self._problems[what] += len(part) - len(kept[sv_id])
        return kept

    def _places(self, by_unit: Mapping[str, UnitSamples]) -> dict[str, Integers]:
        """The counter gives the delay from sampling to arrival, but for whole seconds. Those are
        chosen to keep it steady, so the receiver's clock may be off by any amount.
        """
        if abs(self._delay_s) > _MAX_DRIFT_S:
            self._delay_s -= round(self._delay_s)
        everything = in_arrival_order(list(by_unit.values()))
        arrivals_s = everything["arrival_s"]
        fractions_s = (arrivals_s - everything["counter"] / self._rate) % 1
        delays_s = np.unwrap(np.append(self._delay_s, fractions_s), period=1)[1:]
        self._delay_s = float(delays_s[-1])
        places = {}
        for sv_id, part in by_unit.items():
            sampled_s = part["arrival_s"] - delays_s[np.searchsorted(arrivals_s, part["arrival_s"])]
            seconds = np.rint(sampled_s - part["counter"] / self._rate).astype(np.int64)
            places[sv_id] = seconds * self._rate + part["counter"]
        return places

    def _hold(self, sv_id: str, places: Integers, readings: UnitSamples) -> None:
        # On regaining its clock a unit's counter jumps, by up to half a second either way.
        # Blanking a second keeps that step in phase from being read as an event.
        clocks = np.append(self._clocks.get(sv_id, readings["clock"][0]), readings["clock"])
        self._clocks[sv_id] = int(clocks[-1])
        values = readings["values"].copy()
        blanked = int(np.isnan(values).sum())
        self._problems[f"values of {sv_id} blanked: flagged invalid or test"] += blanked
        values[places < self._settled_from.get(sv_id, 0)] = np.nan
        for at in np.flatnonzero((clocks[:-1] == _NO_CLOCK) & (clocks[1:] != _NO_CLOCK)):
            self._settled_from[sv_id] = int(places[at]) + self._rate
            values[at:][places[at:] < self._settled_from[sv_id]] = np.nan
        in_time = places >= (self._next or 0)
        held_places, held_values = self._pending[sv_id]
        self._pending[sv_id] = (
            np.concatenate([held_places, places[in_time]]),
            np.concatenate([held_values, values[in_time]]),
        )

    def _lay_out(self, due: dict[str, tuple[Integers, Reals]], start: int, end: int) -> RawSamples:
        grid = np.full((end - start, len(due), len(CHANNELS)), np.nan, np.float32)
        for column, (sv_id, (places, values)) in enumerate(sorted(due.items())):
            inside = (start <= places) & (places < end)
            # A redundant network delivers each frame twice; the first stands.
            rows, first = np.unique(places[inside] - start, return_index=True)
            grid[rows, column] = values[inside][first]
            self._problems[f"samples of {sv_id} missing"] += end - start - len(rows)
        start_us = (start * SECOND_US + self._rate // 2) // self._rate
        return RawSamples(start_us, float(self._rate), grid.reshape(end - start, -1))

    def _header(self) -> Header:
        sv_ids = sorted(self._pending)
        return Header(
            stream=f"{self._rate} Hz",
            format="IEC 61850-9-2LE",
            station=sv_ids[0] if len(sv_ids) == 1 else "",
            frequency_hz=_MAINS_HZ.get(self._rate),
            channels=tuple(
                RawChannel(
                    name=f"{sv_id} {name}",
                    unit="A" if name[0] == "I" else "V",
                    phase=name[1],
                    circuit=sv_id,
                )
                for sv_id in sv_ids
                for name in CHANNELS
            ),
        )
