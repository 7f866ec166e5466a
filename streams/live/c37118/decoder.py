"""One stream's frames, in the order they came, into batches of phasors in the order of time."""

import time
from collections import deque

import numpy as np

from processors.units import DAY_S, MINUTE_US, SECOND_US, YEAR_2000_US
from streams.errors import SourceError
from streams.live.batches import Problems, StreamBatch
from streams.live.c37118.configuration import Configuration, parse_configuration
from streams.live.c37118.frames import CRC_BYTES, HEAD, Kind, kind_of, stream_id_of
from streams.live.c37118.measurements import (
    change_flags,
    decode_frames,
    frame_time_us,
    says_unlocked,
)
from streams.raw import RawPhasors

MAX_CONFIGURATION_BYTES = 1 << 20
MAX_WAITING_BYTES = 4 << 20

_BATCH_FRAMES = 1000
_JUMP_US = MINUTE_US
_STRAGGLERS_US = 2 * SECOND_US
"""Late frames for this long, with none on time between them, are a clock that was set back."""
_WILD_FOR_US = 30 * SECOND_US
"""A device that keeps to an impossible date for this long is better misdated than unwatched."""
_LAST_FRAGMENT = 0xFFFF
_WILD = "frames dropped: wild timestamp"
_LATE = "frames dropped: repeated or late"
_UNEXPLAINED = "data frames dropped: no configuration frame describes them"


class PhasorDecoder:
    """Data frames wait while the configuration is in doubt, so none is read by a wrong scale."""

    def __init__(self, stream: str, problems: Problems) -> None:
        self.configuration: Configuration | None = None
        self.needs_configuration = True
        self._stream = stream
        self._problems = problems
        self._fragments: list[bytes] = []
        self._change_flags: list[bool] | None = None
        self._waiting: deque[bytes] = deque()
        self._order = _TimeOrder(problems)
        self._ready: list[StreamBatch] = []

    def add(self, frame: bytes) -> None:
        """Raises `SourceError` for a configuration that is damaged or past a limit."""
        kind, body = kind_of(frame), frame[HEAD.size : -CRC_BYTES]
        if kind == Kind.DATA:
            self._add_data(frame)
        elif kind == Kind.CONFIG_2:
            self._configure(body, stream_id_of(frame), extended=False)
        elif kind == Kind.CONFIG_3 and (whole := self._join_fragment(body)):
            self._configure(whole, stream_id_of(frame), extended=True)

    def take(self, *, everything: bool = True) -> list[StreamBatch]:
        """The batches so far; without `everything`, only those that are full."""
        if everything:
            self._close_batch()
        ready, self._ready = self._ready, []
        return ready

    def interrupt(self) -> None:
        """The connection ended. The device may come back with another configuration."""
        self._problems[_UNEXPLAINED] += len(self._waiting)
        self._waiting.clear()
        self.needs_configuration = True

    def _add_data(self, frame: bytes) -> None:
        known = self.configuration
        if known and not self.needs_configuration and len(frame) == known.frame_size:
            # The flag rises with a change by the standard of 2005, and falls with it by 2011's.
            flags = change_flags(frame, known)
            if self._change_flags in (None, flags):
                self._accept(frame, known)
                self._change_flags = flags
                return
        self.needs_configuration = True
        self._waiting.append(frame)
        while len(self._waiting) * len(frame) > MAX_WAITING_BYTES:
            self._waiting.popleft()
            self._problems[_UNEXPLAINED] += 1

    def _accept(self, frame: bytes, configuration: Configuration) -> None:
        order = self._order
        order.add(frame_time_us(frame, configuration), frame)
        if order.has_stepped or len(order.frames) >= _BATCH_FRAMES:
            self._close_batch()
        if order.has_stepped:
            order.follow_step()

    def _join_fragment(self, body: bytes) -> bytes | None:
        index = int.from_bytes(body[:2])
        if index <= 1:
            self._fragments = []
        elif not self._fragments or index not in (len(self._fragments) + 1, _LAST_FRAGMENT):
            self._fragments = []
            return None
        self._fragments.append(body[2:])
        if sum(map(len, self._fragments)) > MAX_CONFIGURATION_BYTES:
            self._fragments = []
            raise SourceError(f"the configuration is over {MAX_CONFIGURATION_BYTES >> 20} MB")
        if index not in (0, _LAST_FRAGMENT):
            return None
        whole, self._fragments = b"".join(self._fragments), []
        return whole

    def _configure(self, body: bytes, stream_id: int, *, extended: bool) -> None:
        self.needs_configuration = True
        configuration = parse_configuration(body, extended=extended)
        self._close_batch()
        if configuration != self.configuration:
            self._order.reconfigure()
        self.configuration, self.needs_configuration = configuration, False
        self._header = configuration.header(self._stream, stream_id)
        self._order.jump_us = max(_JUMP_US, round(3e6 * configuration.period_s))
        self._change_flags = None
        while self._waiting:
            frame = self._waiting.popleft()
            if len(frame) == configuration.frame_size:
                self._accept(frame, configuration)
                self._change_flags = change_flags(frame, configuration)
            else:
                self._problems[_UNEXPLAINED] += 1

    def _close_batch(self) -> None:
        if self.configuration and self._order.frames:
            times_us, frames, rewound = self._order.take()
            values, unlocked = decode_frames(frames, self.configuration, self._problems)
            chunk = RawPhasors(np.array(times_us), values, unlocked)
            self._ready.append(StreamBatch(self._header, chunk, rewound))


class _TimeOrder:
    """Sorts frames and drops repeats. Frames that stray from the others' time wait for more."""

    def __init__(self, problems: Problems) -> None:
        self.frames: dict[int, bytes] = {}
        self.jump_us = _JUMP_US
        self.has_stepped = False
        """The strays have shown that the clock was set."""
        self._problems = problems
        self._latest_us: int | None = None
        self._taken_us = 0
        self._hashes: dict[int, int] = {}
        """Of the last minute's frames, by time: a repeat has the same bytes."""
        self._prune_at = _BATCH_FRAMES
        self._strays: list[tuple[int, bytes]] = []
        self._stray_cause = _WILD
        self._patience_us = 0
        self._rewound = False

    def add(self, time_us: int, frame: bytes) -> None:
        latest_us, known = self._latest_us, self._hashes.get(time_us)
        near = latest_us is not None and abs(time_us - latest_us) <= self.jump_us
        if known == hash(frame):
            self._problems[_LATE] += 1
        elif near and (known is not None or time_us <= self._taken_us):
            self._stray(time_us, frame, _LATE, _STRAGGLERS_US if known is None else 1)
        elif near or (latest_us is None and _is_possible(time_us, frame)):
            self.drop_strays()
            self._keep(time_us, frame)
        else:
            self._stray(time_us, frame, _WILD, 1 if _is_possible(time_us, frame) else _WILD_FOR_US)

    def drop_strays(self) -> None:
        if self._strays:
            self._problems[self._stray_cause] += len(self._strays)
            self._strays = []

    def reconfigure(self) -> None:
        """A frame that is sent again now has other bytes, though no clock was set."""
        self.drop_strays()
        self._hashes = {}

    def follow_step(self) -> None:
        """Once the frames from before it have been taken."""
        strays, self._strays, self.has_stepped = self._strays, [], False
        self._rewound = strays[0][0] <= self._taken_us
        self._taken_us, self._hashes = 0, {}
        for stray in strays:
            self._keep(*stray)

    def take(self) -> tuple[list[int], list[bytes], bool]:
        times_us = sorted(self.frames)
        taken = times_us, [self.frames[time_us] for time_us in times_us], self._rewound
        self.frames, self._taken_us, self._rewound = {}, times_us[-1], False
        return taken

    def _stray(self, time_us: int, frame: bytes, cause: str, patience_us: int) -> None:
        strays = self._strays
        if strays and not 0 < time_us - strays[-1][0] <= self.jump_us:
            self.drop_strays()
        if not self._strays:
            self._stray_cause, self._patience_us = cause, patience_us
        self._strays.append((time_us, frame))
        self.has_stepped = time_us - self._strays[0][0] >= self._patience_us
        if len(self._strays) * len(frame) > MAX_WAITING_BYTES:
            self.has_stepped = True

    def _keep(self, time_us: int, frame: bytes) -> None:
        self.frames[time_us], self._hashes[time_us], self._latest_us = frame, hash(frame), time_us
        if len(self._hashes) > self._prune_at:
            self._hashes = {t: h for t, h in self._hashes.items() if time_us - t <= self.jump_us}
            self._prune_at = 2 * len(self._hashes) + _BATCH_FRAMES


def _is_possible(time_us: int, frame: bytes) -> bool:
    """A PMU that has never had a lock counts from whenever it was switched on."""
    earliest_us = 1 if says_unlocked(frame) else YEAR_2000_US
    return earliest_us <= time_us <= (time.time() + DAY_S) * 1e6
