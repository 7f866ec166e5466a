"""A watched folder: each recording is taken once, when it is complete."""

import logging
import time
from dataclasses import dataclass
from pathlib import Path
from threading import Event

from processors.blocks import EndOfRecording
from streams.errors import RecordingError, SiteError, SourceError
from streams.live.deliveries import Delivery, find_deliveries
from streams.live.feed import Destination
from streams.live.ledger import Ledger
from streams.recordings import BusbarRecording, open_recordings

log = logging.getLogger(__name__)

SETTLE_S = 2.0
"""Files that have not changed for this long are tried."""
GIVE_UP_S = 60.0
"""Until then, a file that cannot be read may be an upload that has stalled."""
DATA_WAIT_S = 3600.0
"""For the .dat of a .cfg: over a slow line it can come much later."""

_SCAN_S = 1.0
_BAD_FILE = (RecordingError, SiteError, OSError)


@dataclass
class _Sighting:
    """One state of a delivery. Any change to its files starts a new sighting."""

    stamp: str
    since: float
    error: str | None = None
    closed: bool = False


class WatchedFolder:
    """Good files stay where they are. Bad ones are moved to `rejected`, with the reason."""

    def __init__(
        self,
        folder: Path,
        destination: Destination,
        state_dir: Path | None = None,
        settle_s: float = SETTLE_S,
    ) -> None:
        if state_dir:
            state_dir.mkdir(parents=True, exist_ok=True)
        self.taken = self.rejected = 0
        self._folder = folder
        self._destination = destination
        self._settle_s = settle_s
        self._sightings: dict[str, _Sighting] = {}
        self._ledger = Ledger((state_dir or folder) / ".zeroseq-taken.sqlite")

    def watch(self, stop: Event) -> None:
        log.info("watching %s", self._folder)
        while not stop.is_set():
            self.sweep(time.monotonic(), stop)
            stop.wait(_SCAN_S)

    def take_once(self, stop: Event) -> None:
        """Takes what is complete now. Only a file that still changes or lacks its .dat is left."""
        if self._pending(time.monotonic()) and not stop.wait(self._settle_s):
            self.sweep(time.monotonic(), stop, give_up_s=0)
        waiting = sum(not sighting.closed for sighting in self._sightings.values())
        log.info("%d taken, %d set aside, %d not complete", self.taken, self.rejected, waiting)

    def sweep(self, now: float, stop: Event, give_up_s: float = GIVE_UP_S) -> None:
        """One look at the folder. `now` is a steady clock, in seconds."""
        starts_us = {}
        for delivery, sighting in self._pending(now):
            still_s = now - sighting.since
            if stop.is_set() or still_s < self._settle_s:
                continue
            if delivery.lacks_data and time.time() - delivery.changed_s < DATA_WAIT_S:
                continue
            if not sighting.error and (start_us := self._start_us(delivery)) is not None:
                starts_us[delivery] = start_us
            elif sighting.error and still_s >= give_up_s:
                self._reject(delivery)
        # Oldest first, whatever their names: alerts count recurrences in order of time.
        for delivery in sorted(starts_us, key=starts_us.__getitem__):
            if not stop.is_set():
                self._take(delivery)

    def close(self) -> None:
        self._ledger.close()

    def _pending(self, now: float) -> list[tuple[Delivery, _Sighting]]:
        if not self._folder.is_dir():
            raise SourceError(f"{self._folder}: the watched folder has gone")
        earlier, self._sightings, pending = self._sightings, {}, []
        for delivery in find_deliveries(self._folder):
            sighting = earlier.get(delivery.name)
            if not sighting or sighting.stamp != delivery.stamp:
                taken = self._ledger.has_file(delivery.name, delivery.stamp)
                sighting = _Sighting(delivery.stamp, now, closed=taken)
            self._sightings[delivery.name] = sighting
            if not sighting.closed:
                pending.append((delivery, sighting))
        return pending

    def _open(self, delivery: Delivery) -> list[BusbarRecording]:
        destination = self._destination
        recordings = open_recordings(delivery.path, destination.site, destination.substation_id)
        return sorted(recordings, key=lambda recording: recording.start_us)

    def _start_us(self, delivery: Delivery) -> int | None:
        """Reads it through, so that nothing is sent of a file that fails near its end."""
        try:
            recordings = self._open(delivery)
            for recording in recordings:
                for _ in recording.blocks():
                    pass
        except _BAD_FILE as error:
            self._sightings[delivery.name].error = str(error)
            return None
        return recordings[0].start_us

    def _take(self, delivery: Delivery) -> None:
        sighting = self._sightings[delivery.name]
        try:
            sha256 = delivery.sha256()
            if twin := self._ledger.path_with_content(sha256):
                log.info("%s: already taken as %s", delivery.name, twin)
            else:
                for recording in self._open(delivery):
                    self._send(recording)
                self.taken += 1
        except (RecordingError, SiteError, FileNotFoundError) as error:
            sighting.error = str(error)  # It changed after it was read through.
            return
        self._destination.sink.flush()
        self._ledger.add(delivery.name, delivery.stamp, sha256)
        sighting.closed = True

    def _send(self, recording: BusbarRecording) -> None:
        sink, substation = self._destination.sink, recording.substation
        self._destination.introduce(substation)
        try:
            for block in recording.blocks():
                sink.send(substation.id, block)
        except RecordingError:
            sink.send(substation.id, EndOfRecording())
            raise
        sink.send(substation.id, EndOfRecording())
        log.info("%s: taken for substation %s", recording.path, substation.id)
        for warning in recording.warnings:
            log.warning("%s: %s", recording.path, warning)

    def _reject(self, delivery: Delivery) -> None:
        sighting = self._sightings[delivery.name]
        try:
            place = delivery.set_aside(self._folder, str(sighting.error))
            outcome = f"moved to {place}" if place else "left, as it was set aside before"
        except OSError as error:
            outcome = f"left, as it cannot be moved: {error.strerror}"
        log.error("%s; %s", sighting.error, outcome)
        self.rejected += 1
        sighting.closed = True
