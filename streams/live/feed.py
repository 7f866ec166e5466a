"""A live source's batches, bound to substations and sent on, with a watch for silence."""

import logging
import math
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from threading import Event

import numpy as np

from processors.blocks import ClockSetBack, EndOfRecording, StreamTrouble
from processors.errors import ZeroseqError
from streams.channels import Binding, bind
from streams.errors import SourceError
from streams.live.batches import Header, StreamBatch, describe
from streams.live.destination import Destination
from streams.live.source import LiveSource
from streams.raw import RawChunk

log = logging.getLogger(__name__)

SILENCE_S = 60.0

_SAMPLE_S = 1.0
"""Recognition looks at the signals, so a new stream is listened to for this long first."""
_FLUSH_S = 10.0
_REPORT_S = 60.0


@dataclass
class _Stream:
    header: Header
    since: float
    sample: list[RawChunk] = field(default_factory=list)
    bindings: list[Binding] | None = None


@dataclass
class _LastHeard:
    at: float
    time_us: int
    flagged: bool = False
    reported: bool = False


class Feed:
    """With `silence_s` of None it reports no silence: Kafka's workers see that themselves."""

    def __init__(self, name: str, destination: Destination, silence_s: float | None) -> None:
        self._name = name
        self._destination = destination
        self._silence_s = silence_s
        self._streams: dict[str, _Stream] = {}
        self._heard: dict[str, _LastHeard] = {}
        self._expecting_since: float | None = None
        self._has_run = False

    def add(self, batches: Iterable[StreamBatch], now: float) -> None:
        """`now` is a steady clock, in seconds. To be called often, with batches or without."""
        for batch in batches:
            stream = self._stream_of(batch, now)
            if stream.bindings is not None:
                self._send(stream.bindings, batch.chunk, now)
            elif np.isfinite(batch.chunk.values).any():
                stream.since = stream.since if stream.sample else now
                stream.sample.append(batch.chunk)
            elif not self._heard:
                # Flagged from the start. Its wiring cannot be judged yet, but its silence counts.
                for binding in self._usable_bindings(batch.header, [batch.chunk]):
                    heard = _LastHeard(now, binding.start_us, flagged=True)
                    self._heard[binding.substation.id] = heard
                if not self._heard:
                    stream.bindings = []
        for stream in self._streams.values():
            if now - stream.since >= _SAMPLE_S:
                self._bind(stream, now)
        self._report_silence(now)
        self._report_missing(now)

    def rebind(self, dropped: set[str]) -> None:
        """The site file has changed, and no longer has the `dropped` substations."""
        for stream in self._streams.values():
            stream.bindings = None
        self._heard = {id: heard for id, heard in self._heard.items() if id not in dropped}
        self._expecting_since, self._has_run = None, True

    def finish(self, now: float) -> None:
        for stream in self._streams.values():
            self._bind(stream, now)
        if not self._destination.keeps_state:
            for substation_id in self._heard:
                self._destination.sink.send(substation_id, EndOfRecording())

    def _stream_of(self, batch: StreamBatch, now: float) -> _Stream:
        stream = self._streams.get(batch.header.stream)
        if stream and (batch.rewound or stream.header != batch.header):
            self._bind(stream, now)
        if stream and batch.rewound:
            for binding in stream.bindings or ():
                self._destination.sink.send(binding.substation.id, ClockSetBack())
        if not stream or stream.header != batch.header:
            stream = self._streams[batch.header.stream] = _Stream(batch.header, now)
        return stream

    def _bind(self, stream: _Stream, now: float) -> None:
        chunks, stream.sample = stream.sample, []
        if not chunks:
            return
        stream.bindings = self._usable_bindings(stream.header, chunks)
        for binding in stream.bindings:
            self._destination.introduce(binding.substation)
            feeders = ", ".join(feeder.id for feeder in binding.substation.feeders) or "none"
            log.info("%s: substation %s, feeders: %s", self._name, binding.substation.id, feeders)
            for warning in binding.warnings:
                log.warning("%s: %s", self._name, warning)
        for chunk in chunks:
            self._send(stream.bindings, chunk, now)

    def _usable_bindings(self, header: Header, chunks: list[RawChunk]) -> list[Binding]:
        """A device or a site file changed in service must end in an alert, not stop the program."""
        try:
            return self._bindings(header, chunks)
        except ZeroseqError as error:
            if not (self._heard or self._has_run):
                raise
            log.error("%s; this stream is left out", error)
            return []

    def _bindings(self, header: Header, chunks: list[RawChunk]) -> list[Binding]:
        recording = header.recording(self._name, lambda: iter(chunks))
        bindings = bind(recording, self._destination.site, self._destination.substation_id)
        for binding in bindings:
            self._destination.check(binding.substation)
        taken = {b.substation.id for s in self._streams.values() for b in s.bindings or ()}
        if shared := taken & {binding.substation.id for binding in bindings}:
            raise SourceError(
                f"{self._name}: units of different rates belong to substation {min(shared)}; "
                "choose those of one rate with --sv-id"
            )
        return bindings

    def _send(self, bindings: list[Binding], chunk: RawChunk, now: float) -> None:
        for binding in bindings:
            substation_id, block = binding.substation.id, binding.block(chunk)
            self._destination.sink.send(substation_id, block)
            if np.isfinite(block.values).any() or substation_id not in self._heard:
                self._heard[substation_id] = _LastHeard(now, block.end_us)
            else:
                self._heard[substation_id].flagged = True

    def _report_silence(self, now: float) -> None:
        for substation_id, heard in self._heard.items():
            if self._silence_s is None or heard.reported or now - heard.at < self._silence_s:
                continue
            what = "only values flagged as bad" if heard.flagged else "no usable data"
            reason = f"{self._name} has sent {what} for {self._silence_s:g} s"
            log.warning("%s: %s", substation_id, reason)
            time_us = heard.time_us + round(self._silence_s * 1e6)
            self._destination.sink.send(substation_id, StreamTrouble(time_us, reason))
            self._destination.save()
            heard.reported = True

    def _report_missing(self, now: float) -> None:
        self._expecting_since = now if self._expecting_since is None else self._expecting_since
        if self._silence_s is not None and now - self._expecting_since >= self._silence_s:
            self._expecting_since = math.inf
            self._destination.report_missing(
                f"it is in the site file, but {self._name} has sent nothing for it"
            )


def follow(
    source: LiveSource, destination: Destination, stop: Event, silence_s: float | None
) -> None:
    """Pass a source's data on until `stop` is set, then close the source."""
    feed = Feed(source.name, destination, silence_s)
    flush_at = report_at = 0.0
    try:
        while not stop.is_set():
            feed.add(source.poll(), now := time.monotonic())
            before = destination.site or {}
            if destination.tend(now):
                feed.rebind(before.keys() - (destination.site or {}).keys())
            if now >= flush_at:
                destination.save()
                flush_at = now + _FLUSH_S
            if now >= report_at and _report_problems(source):
                report_at = now + _REPORT_S
    except SourceError as error:
        destination.report_missing(str(error), only_own=True)
        raise
    finally:
        held_back = source.close()
    feed.add(held_back, time.monotonic())
    feed.finish(time.monotonic())
    _report_problems(source)


def _report_problems(source: LiveSource) -> bool:
    problems = describe(source.problems)
    source.problems.clear()
    for problem in problems:
        log.warning("%s: %s", source.name, problem)
    return bool(problems)
