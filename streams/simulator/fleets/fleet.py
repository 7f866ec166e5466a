"""Substations side by side, and the stream that they make together."""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from processors.blocks import Block
from processors.site import Site, Substation
from streams.simulator.histories.changes import SlowFault
from streams.simulator.histories.history import History
from streams.simulator.waveforms.incidents import EarthFault, Incident, Trip
from streams.simulator.waveforms.recording import Recording

_FRAMES_A_BLOCK = 2000


@dataclass(frozen=True)
class Station:
    """A substation's phasors from `since_s` on, with recordings in their place here and there."""

    history: History | None = None
    recordings: Sequence[Recording] = ()
    since_s: float = 0.0

    @property
    def substation(self) -> Substation:
        return (self.history or self.recordings[0]).substation

    def blocks(self) -> Iterator[Block]:
        """In order of time."""
        from_us = None
        for recording in sorted(self.recordings, key=lambda recording: recording.start_us):
            yield from self._phasors(from_us, recording.start_us)
            yield from recording.blocks()
            from_us = recording.start_us + round(recording.duration_s * 1e6)
        yield from self._phasors(from_us, None)

    def _phasors(self, from_us: int | None, to_us: int | None) -> Iterator[Block]:
        if history := self.history:
            yield from history.blocks(
                _FRAMES_A_BLOCK / history.frame_hz,
                since_s=self.since_s if from_us is None else (from_us - history.start_us) / 1e6,
                until_s=math.inf if to_us is None else (to_us - history.start_us) / 1e6,
            )


@dataclass(frozen=True)
class Fleet:
    """A station's truth is its `history.changes` and each recording's `truth`."""

    stations: Sequence[Station]

    @property
    def site(self) -> Site:
        return {station.substation.id: station.substation for station in self.stations}

    def faults(self) -> list[tuple[History, SlowFault]]:
        histories = (station.history for station in self.stations if station.history)
        return [(history, fault) for history in histories for fault in history.faults]

    def blocks(self) -> Iterator[tuple[str, Block]]:
        """Every station's blocks with its id, in the order in which they end."""
        return in_order([(station.substation.id, station.blocks()) for station in self.stations])


def in_order(streams: Sequence[tuple[str, Iterator[Block]]]) -> Iterator[tuple[str, Block]]:
    def labelled(substation: str, blocks: Iterator[Block]) -> Iterator[tuple[str, Block]]:
        return ((substation, block) for block in blocks)

    return heapq.merge(*(labelled(*stream) for stream in streams), key=lambda item: item[1].end_us)


def breakdown_recording(history: History, fault: SlowFault) -> Recording:
    """The seconds around a breakdown. If repaired within them, it took a trip and a reclosure."""
    before_s, duration_s = 1.0, 3.0
    from_s, lasts_s = fault.breakdown_s - before_s, fault.repaired_s - fault.breakdown_s
    others = [change for change in history.changes if change is not fault]
    network = replace(history, changes=others).network_at(from_s)
    flashover = EarthFault(
        start_s=network.peak_s(fault.phase, before_s),
        feeder=fault.feeder,
        phase=fault.phase,
        resistance_ohm=fault.breakdown_ohm,
        duration_s=lasts_s,
    )
    end_s = flashover.start_s + lasts_s
    incidents: list[Incident] = [flashover]
    if math.isfinite(leak_ohm := float(fault.resistance_ohm(from_s))):
        incidents.append(
            replace(flashover, start_s=-1, duration_s=end_s + 1, resistance_ohm=leak_ohm)
        )
    if end_s < duration_s:
        incidents.append(Trip(start_s=end_s - 0.15, feeder=fault.feeder, dead_s=0.3))
    return Recording(network, incidents, duration_s=duration_s, start_us=history.time_us(from_s))
