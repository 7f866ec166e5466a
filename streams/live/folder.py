"""A watched folder: each recording is taken once, when it is complete."""

import logging
import math
import time
from collections import deque
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from threading import Event

from processors.blocks import EndOfRecording
from streams.errors import MessageError, RecordingError, SiteError, SourceError
from streams.files.unread import find_unread
from streams.live.deliveries import REJECTED, Delivery, find_deliveries
from streams.live.destination import Destination
from streams.live.ledger import FolderLedger
from streams.recordings import BusbarRecording, find_recordings, open_recordings

log = logging.getLogger(__name__)

SETTLE_S = 2.0
"""Files that have not changed for this long are tried."""
GIVE_UP_S = 60.0
"""Until then, a file that cannot be read, or ends early, may be an upload that has stalled."""
DATA_WAIT_S = 3600.0
"""For the .dat of a .cfg: over a slow line it can come much later."""

_SCAN_S = 1.0
_UNREAD_SCAN_S = 60.0


@dataclass
class _FileState:
    """What is known of a delivery. Any change to its files starts a new one."""

    stamp: str
    since: float
    errors: list[str] = field(default_factory=list)
    ends_early: bool = False
    is_unlisted: bool = False
    """Sound, but left in place until the site file has its substation."""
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
        self._states: dict[str, _FileState] = {}
        self._unread: set[str] = set()
        self._unread_at = -math.inf
        self._unentered: dict[str, str] = {}
        """Names by content, of files whose results are not yet safe."""
        self._ledger = FolderLedger((state_dir or folder) / ".zeroseq-taken.sqlite")

    @property
    def has_failed(self) -> bool:
        return bool(self.rejected) or any(each.is_unlisted for each in self._states.values())

    def watch(self, stop: Event) -> None:
        log.info("watching %s", self._folder)
        while not stop.is_set():
            self.sweep(time.monotonic(), stop)
            if self._destination.tend(time.monotonic()):
                for state in self._states.values():
                    # The new site file may fit them.
                    state.errors, state.is_unlisted = [], False
            stop.wait(_SCAN_S)

    def take_once(self, stop: Event) -> None:
        """Takes what is complete now. Only a file that still changes or lacks its .dat is left."""
        if self._pending(time.monotonic()) and not stop.wait(self._settle_s):
            self.sweep(time.monotonic(), stop, give_up_s=0)
        self._destination.tend(time.monotonic())
        waiting = sum(not state.closed for state in self._states.values())
        self._name_unread(time.monotonic())
        log.info(
            "%d taken now, %d set aside, %d left to wait, %d in formats that are not read",
            *(self.taken, self.rejected, waiting, len(self._unread)),
        )

    def sweep(self, now: float, stop: Event, give_up_s: float = GIVE_UP_S) -> None:
        """One look at the folder. `now` is a steady clock, in seconds."""
        self._name_unread(now)
        ready = []
        for delivery, state in self._pending(now):
            still_s = now - state.since
            if stop.is_set() or state.is_unlisted or still_s < self._settle_s:
                continue
            if delivery.lacks_data and time.time() - delivery.changed_s < DATA_WAIT_S:
                continue
            if state.ends_early and still_s < give_up_s:
                continue
            if not state.errors and (sound := self._read_through(delivery, state)):
                state.ends_early = any(recording.ends_early for recording in sound)
                if not state.ends_early or still_s >= give_up_s:
                    ready.append((sound, delivery, state))
            elif still_s >= give_up_s:
                self._reject(delivery, state)
        # Oldest first, whatever their names: trends take only what is newer than they have seen.
        for sound, delivery, state in sorted(ready, key=lambda each: each[0][0].start_us):
            if not stop.is_set():
                self._take(sound, delivery, state)

    def close(self) -> None:
        try:
            if service := self._destination.service:
                service.flush()  # It enters the files that are still on their way.
        finally:
            self._ledger.close()

    def _name_unread(self, now: float) -> None:
        if now - self._unread_at >= _UNREAD_SCAN_S:
            aside = self._folder / REJECTED
            files = [f for f in find_unread([self._folder]) if aside not in Path(f.path).parents]
            for file in [file for file in files if file.path not in self._unread]:
                log.warning("%s: %s is not read. %s", file.path, file.format, file.advice)
            self._unread, self._unread_at = {file.path for file in files}, now

    def _pending(self, now: float) -> list[tuple[Delivery, _FileState]]:
        if not self._folder.is_dir():
            raise SourceError(f"{self._folder}: the watched folder has gone")
        earlier, self._states, pending = self._states, {}, []
        for delivery in find_deliveries(self._folder):
            state = earlier.get(delivery.name)
            if not state or state.stamp != delivery.stamp:
                taken = self._ledger.has_file(delivery.name, delivery.stamp)
                state = _FileState(delivery.stamp, now, closed=taken)
            self._states[delivery.name] = state
            if not state.closed:
                pending.append((delivery, state))
        return pending

    def _read_through(self, delivery: Delivery, state: _FileState) -> list[BusbarRecording]:
        """Its sound recordings, oldest first. Nothing is sent of one that fails near its end."""
        site, substation_id = self._destination.site, self._destination.substation_id
        sound = []
        for path in find_recordings([delivery.path]):
            try:
                recordings = open_recordings(path, site, substation_id)
                for recording in recordings:
                    deque(recording.blocks(), maxlen=0)
                sound += recordings
            except (RecordingError, SiteError, OSError) as error:
                state.errors.append(str(error))
        return sorted(sound, key=lambda recording: recording.start_us)

    def _take(self, sound: list[BusbarRecording], delivery: Delivery, state: _FileState) -> None:
        try:
            for recording in sound:
                self._destination.check(recording.substation)
            sha256 = delivery.sha256()
            if twin := self._unentered.get(sha256) or self._ledger.path_with_content(sha256):
                log.info("%s: already taken as %s", delivery.name, twin)
            else:
                for recording in sound:
                    self._send(recording)
                self.taken += 1
        except SiteError as error:
            log.error("%s: %s", delivery.name, error)
            state.is_unlisted = True
            return
        except (RecordingError, FileNotFoundError) as error:
            state.errors.append(str(error))  # It changed after it was read through.
            return
        except MessageError as error:
            state.errors.append(f"{delivery.path}: Kafka cannot carry it: {error}")
        if state.errors:
            self._destination.sink.flush()
            self._reject(delivery, state)
        else:
            self._unentered[sha256], state.closed = delivery.name, True
            self._destination.when_safe(partial(self._enter, delivery, sha256))

    def _enter(self, delivery: Delivery, sha256: str) -> None:
        self._ledger.add(delivery.name, delivery.stamp, sha256)
        self._unentered.pop(sha256, None)

    def _send(self, recording: BusbarRecording) -> None:
        sink, substation = self._destination.sink, recording.substation
        self._destination.introduce(substation)
        try:
            for block in recording.blocks():
                sink.send(substation.id, block)
        except (RecordingError, MessageError):
            sink.send(substation.id, EndOfRecording())
            raise
        sink.send(substation.id, EndOfRecording())
        log.info("%s: taken for substation %s", recording.path, substation.id)
        for warning in recording.warnings:
            log.warning("%s: %s", recording.path, warning)

    def _reject(self, delivery: Delivery, state: _FileState) -> None:
        try:
            place = delivery.set_aside(self._folder, "\n".join(state.errors))
            outcome = f"moved to {place}" if place else "left, as it was set aside before"
        except OSError as error:
            outcome = f"left, as it cannot be moved: {error.strerror}"
        log.error("%s; %s", "; ".join(state.errors), outcome)
        self.rejected += 1
        state.closed = True
