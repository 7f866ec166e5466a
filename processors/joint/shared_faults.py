"""Makes one event of a fault that several devices have each recorded."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from processors.blocks import SampleBlock
from processors.episodes.knowledge import Knowledge
from processors.events import Event, EventKind
from processors.joint.alignment import Alignment, align, side_by_side
from processors.joint.finding import SERIOUSNESS, is_feeder, joint_event, telling
from processors.results import Results, Waveform
from processors.sample_run import SampleRun

Device = tuple[str, ...]
"""Known by the feeders that it measures."""

_NEAR_US, _NEAR_LIKENESS = 150_000, 0.8
"""One device never reports two faults this close, so the voltages need only look alike."""
_FAR_US, _FAR_LIKENESS = 10_000_000, 0.99
"""A clock that is set by hand or by SCADA is seconds off. Then they must be the same."""
_MOST_FAULTS = 32
_MOST_VALUES = 250_000
"""Of all the samples held, which are part of the saved state: 1 MB."""


@dataclass
class SharedFault:
    reported: Event
    """As it now stands in the results."""
    best: Event
    """The most telling of the devices' own reports."""
    sightings: list[str]
    """The id of each device's own event."""
    named: list[str]
    """The feeders that devices named by themselves."""
    devices: list[Device]
    samples: SampleBlock | None
    together: Event | None = None
    """What those samples show."""

    def unlikeness(self, event: Event) -> tuple[bool, int]:
        return event.kind is not self.best.kind, abs(event.start_us - self.reported.start_us)

    def is_seen_in(self, event: Event, feeders: Device, samples: SampleBlock | None) -> bool:
        """Whether another device's report is of this fault."""
        other_kind, apart_us = self.unlikeness(event)
        if other_kind:
            return feeders not in self.devices and _is_another_view(self.reported, event)
        if apart_us <= _NEAR_US:
            alignment = self._aligned(samples)
            return alignment is None or alignment.likeness > _NEAR_LIKENESS
        rival = feeders in self.devices or bool(self.named and _named(event))
        faint = event.kind is EventKind.DISTURBANCE  # Any two of those look alike.
        alignment = None if rival or faint or apart_us > _FAR_US else self._aligned(samples)
        return alignment is not None and alignment.likeness > _FAR_LIKENESS

    def take_in(
        self,
        event: Event,
        feeders: Device,
        samples: SampleBlock | None,
        knowledge: Callable[[], Knowledge],
    ) -> None:
        """Adds the report, and diagnoses the samples together if it brings new channels."""
        other_kind, apart_us = self.unlikeness(event)
        self.sightings.append(event.id)
        self.devices.append(feeders)
        self.named = sorted({*self.named, *_named(event)})
        # An onset that is another stage of the fault must not be laid over this one.
        alignment = None if other_kind and apart_us > _NEAR_US else self._aligned(samples)
        if not (self.samples and samples):
            self.samples = self.samples or samples
        elif alignment and alignment.same_scale and alignment.likeness > _NEAR_LIKENESS:
            merged = side_by_side(self.samples, samples, alignment.shift_s)
            if len(merged.channels) > len(self.samples.channels):
                kind = max(self.best, event, key=telling).kind
                self.samples, self.together = merged, _diagnosed(merged, kind, knowledge())
        self.best = max(self.best, event, key=lambda each: telling(each, self.together))

    def _aligned(self, samples: SampleBlock | None) -> Alignment | None:
        return align(self.samples, samples) if self.samples and samples else None


@dataclass
class SharedFaults:
    """The latest faults from recordings, in the order that they came."""

    faults: list[SharedFault] = field(default_factory=list)
    unclaimed: dict[str, SampleBlock] = field(default_factory=dict)
    """Samples whose event is yet to be reported, by its id."""

    def join(
        self, found: Results, feeders: Device, knowledge: Callable[[], Knowledge]
    ) -> list[tuple[Event, Event]]:
        """Adds joint events to what a device with those feeders found, and withdraws its own.

        Returns each joint event behind the report that it replaces.
        """
        if found.waveforms:
            self.unclaimed = {waveform.event_id: waveform.block for waveform in found.waveforms}
        revisions = []
        for event in [event for event in found.events if event.kind in SERIOUSNESS]:
            fault = self._take(event, feeders, knowledge)
            if len(fault.devices) > 1:
                revisions.append(_revise(fault, event, found))
            else:
                fault.reported = event
        self._trim()
        return revisions

    def _take(
        self, event: Event, feeders: Device, knowledge: Callable[[], Knowledge]
    ) -> SharedFault:
        samples = self.unclaimed.pop(event.id, None)
        for fault in self.faults:
            if event.id in fault.sightings and feeders in fault.devices:
                fault.best = event if fault.best.id == event.id else fault.best
                return fault
        for fault in sorted(self.faults, key=lambda fault: fault.unlikeness(event)):
            if fault.is_seen_in(event, feeders, samples):
                fault.take_in(event, feeders, samples, knowledge)
                return fault
        fault = SharedFault(event, event, [event.id], _named(event), [feeders], samples)
        self.faults.append(fault)
        return fault

    def _trim(self) -> None:
        """A fault that has lost its samples is still joined by its time."""
        del self.faults[:-_MOST_FAULTS]
        values = 0
        for fault in reversed(self.faults):
            values += fault.samples.values.size if fault.samples else 0
            if values > _MOST_VALUES:
                fault.samples = None


def _is_another_view(one: Event, other: Event) -> bool:
    """A bay that does not carry a fault may see a dip or an earth fault while it lasts."""
    if EventKind.FERRORESONANCE in (one.kind, other.kind) or one.evolved_into or other.evolved_into:
        return False
    return max(one.start_us, other.start_us) - min(one.end_us, other.end_us) <= _NEAR_US


def _named(event: Event) -> list[str]:
    return [event.feeder] if event.feeder and is_feeder(event.feeder) else []


def _diagnosed(samples: SampleBlock, kind: EventKind, known: Knowledge) -> Event | None:
    """As if one recorder had taken them all. They may also show what came before or after."""
    run, name = SampleRun.starting_with(known.substation, samples), known.substation.id
    steps = [*run.push(name, samples, lambda: known), *run.finish(name, lambda: known)]
    faults = [event for found, _ in steps for event in found.events if event.kind in SERIOUSNESS]
    return max(reversed(faults), key=lambda e: (e.kind is kind, telling(e)), default=None)


def _revise(fault: SharedFault, own: Event, found: Results) -> tuple[Event, Event]:
    earlier = fault.reported
    joint = joint_event(fault.best, fault.together, fault.named)
    joint = replace(joint, start_us=earlier.start_us, recordings_joined=len(fault.devices))
    if joint.id != earlier.id or joint.id in fault.sightings:
        # An id that was withdrawn never comes back, so each new answer starts a microsecond on.
        while (joint := replace(joint, start_us=joint.start_us + 1)).id in fault.sightings:
            pass
        found.withdrawn.append(earlier)
    found.withdrawn.append(own)
    found.events.append(joint)
    if fault.samples:
        found.waveforms.append(Waveform(joint.substation, joint.id, fault.samples))
    fault.reported = joint
    return earlier, joint
