"""Makes one event of a fault whose recordings reach a store in separate runs.

Within a run the processor joins them. Its rules are used here too, on the stored waveforms.
"""

from collections import defaultdict
from collections.abc import Container, Iterable
from dataclasses import replace

import numpy as np

from processors.alerts import Alert, Rule
from processors.blocks import SampleBlock
from processors.episodes.knowledge import Knowledge
from processors.events import Event
from processors.joint.finding import SERIOUSNESS
from processors.joint.shared_faults import SharedFaults
from processors.monitoring.ledger import cleared
from processors.results import Results, Waveform
from processors.site import BUS, Substation
from processors.units import SECOND_US
from streams.stores.store import Selection, Store, split_id

_NEARBY_US = 10 * SECOND_US
"""No relay's clock is taken to be further off."""
_SAME_US = 1000
"""A joint event starts a few microseconds after one of its parts."""
_MOST_IDS = 64
"""Each file of a fault can have used up one."""


def join_with_stored(store: Store, written: Iterable[Event], *, followed: bool = False) -> None:
    """`written` are one run's events, which the store has already. Safe to repeat.

    A fault keeps one alert: the one that names its feeder, or this run's if it is `followed` by
    a processor that runs on.
    """
    own = {event.id: event for event in written if event.kind in SERIOUSNESS and not event.ongoing}
    for event in own.values():
        for other in _around(store, event.substation, event.start_us):
            if other.id in own or other.ongoing:
                continue
            is_read_again = any(abs(e.start_us - other.start_us) < _SAME_US for e in own.values())
            found, parts = _joint(store, other, event, is_read_again), [other, event]
            if found and (joint := _write(store, *found, parts)):
                # Last, so that a crash leaves an event too many and never none.
                store.write(Results(withdrawn=parts))
                event = joint
    for substation in {event.substation for event in own.values()}:
        store.write(Results(alerts=_merged_alerts(store, substation, own if followed else ())))


def _around(store: Store, substation: str, time_us: int) -> list[Event]:
    """The nearest first."""
    since_us, until_us = time_us - _NEARBY_US, time_us + _NEARBY_US
    near = Selection(substation=substation, since_us=since_us, until_us=until_us)
    return sorted(store.events(near, SERIOUSNESS), key=lambda event: abs(event.start_us - time_us))


def _joint(
    store: Store, older: Event, newer: Event, is_read_again: bool
) -> tuple[Event, SampleBlock] | None:
    """None if they are two faults, or one has no waveform to tell by.

    `is_read_again`: this run has also read the file that gave the older its time.
    """
    old, new = store.waveform(older.id), store.waveform(newer.id)
    counts = [event.recordings_joined or 1 for event in (older, newer)]
    if not (old and new) or (counts == [1, 1] and _is_one_recording(old.block, new.block)):
        return None
    old_feeders, new_feeders = _feeders(old.block), _feeders(new.block)
    count = sum(counts)
    if counts != [1, 1] and (shared := set(old_feeders) & set(new_feeders)):
        # A relay that has a part in both is held to the stricter test of two reports of its own.
        new_feeders, count = old_feeders, max(*counts, count - len(shared))
        newer = replace(newer, start_us=older.start_us + 1) if is_read_again else newer
    known = (each for each in store.substations() if each.id == older.substation)
    knowledge = Knowledge(next(known, Substation(id=older.substation)))
    faults = SharedFaults()
    found = Results([_alone(newer)], waveforms=[replace(new, event_id=newer.id)])
    faults.join(Results([_alone(older)], waveforms=[old]), old_feeders, lambda: knowledge)
    if not faults.join(found, new_feeders, lambda: knowledge):
        return None
    return replace(found.events[-1], recordings_joined=count), found.waveforms[-1].block


def _write(store: Store, joint: Event, samples: SampleBlock, parts: list[Event]) -> Event | None:
    """A withdrawn id never comes back, so it starts a microsecond on until the store takes it.

    None if it takes none, as when the event has just passed its retention.
    """
    for step_us in range(_MOST_IDS):
        event = replace(joint, start_us=joint.start_us + step_us)
        if event.id not in {part.id for part in parts}:
            store.write(Results([event], waveforms=[Waveform(event.substation, event.id, samples)]))
            if store.event(event.id):
                return event
    return None


def _merged_alerts(store: Store, substation: str, preferred: Container[str]) -> list[Alert]:
    """Alerts that cite a part of a joint event now cite that, or are cleared as another's twin."""
    citing: dict[tuple[str, Rule], list[tuple[Alert, Event]]] = defaultdict(list)
    for alert in store.alerts(Selection(substation=substation), active_only=True):
        if alert.recorded and (joint := _joint_cited_by(store, alert)):
            citing[joint.id, alert.rule].append((alert, joint))
    reports = []
    for twins in citing.values():
        joint = twins[0][1]
        kept, *others = sorted(
            (alert for alert, _ in twins),
            key=lambda a: (
                a.event_id not in preferred,
                a.feeder != joint.feeder,
                not a.acknowledged_by,
            ),
        )
        reports += [replace(kept, event_id=joint.id)] if kept.event_id != joint.id else []
        reports += [cleared(twin, twin.changed_us, "other recordings tell more") for twin in others]
    return reports


def _joint_cited_by(store: Store, alert: Alert) -> Event | None:
    if not (alert.event_id and (parts := split_id(alert.event_id))):
        return None
    cited = store.event(alert.event_id)
    candidates = [cited] if cited else _around(store, alert.substation, parts[0])
    return next((event for event in candidates if event.recordings_joined), None)


def _alone(event: Event) -> Event:
    """Without the finding of an earlier joining, which a new one replaces."""
    return replace(event, findings=tuple(f for f in event.findings if f.method != "joint"))


def _feeders(samples: SampleBlock) -> tuple[str, ...]:
    return tuple(sorted({channel.feeder for channel in samples.channels} - {BUS}))


def _is_one_recording(one: SampleBlock, other: SampleBlock) -> bool:
    """Analysed again, with a site file that gives its channels other names or signs."""
    sizes = [np.sort(np.abs(block.values), axis=1) for block in (one, other)]
    return np.array_equal(sizes[0], sizes[1], equal_nan=True)
