"""Small results to write to a store."""

import dataclasses

import numpy as np

from processors.alerts import Alert, Rule
from processors.blocks import Channel, Role, SampleBlock
from processors.events import Distortion, Event, EventKind, Finding, Verdict
from processors.readings import COLUMNS, Readings, Table
from processors.results import Results, Waveform
from processors.site import Earthing, Feeder, MeasuringPoint, Substation
from streams.operator import desk
from streams.stores.store import EVERYTHING

SECOND = 1_000_000
DAY = 86_400 * SECOND
START = 1_773_478_800 * SECOND

NORTH = Substation(
    id="north",
    nominal_kv=20.0,
    earthing=Earthing.COMPENSATED,
    latitude_deg=60.2,
    longitude_deg=24.9,
    feeders=(Feeder(id="F1", points=(MeasuringPoint(id="P", distance_km=3.0),)), Feeder(id="F2")),
)


def fault(**changes):
    event = Event(
        substation="north",
        kind=EventKind.EARTH_FAULT,
        start_us=START,
        duration_s=0.16,
        verdict=Verdict.INCIPIENT,
        feeder="F2",
        phase="B",
        summary="Earth fault, 610 Ω",
        resistance_ohm=610.0,
        resistance_track=((0.0, 900.0), (0.1, 610.0)),
        arcing=True,
        strikes=14,
        self_extinguished=True,
        distortion=(Distortion(signal="u0", period="during", low_percent=4.5, high_percent=None),),
        findings=(Finding(question="feeder", method="qu", answer="F2", scores={"F2": 0.9}),),
    )
    return dataclasses.replace(event, **changes)


def alert(**changes):
    raised = Alert(
        substation="north",
        rule=Rule.INCIPIENT_FAULT,
        start_us=START,
        changed_us=START,
        feeder="F2",
        phase="B",
        message="Patrol F2.",
        resistance_ohm=262e3,
        time_left_range_s=(3600.0, 7200.0),
    )
    return dataclasses.replace(raised, **changes)


def readings(seconds, *, feeders=("F1", "F2"), table=Table.FEEDER, start_us=START, **changes):
    """Each value tells its place: 100 for a second, 10 for a feeder and 1 for a column."""
    seconds = np.asarray(seconds)
    values = (
        100.0 * seconds[:, None, None]
        + 10 * np.arange(len(feeders))[:, None]
        + np.arange(len(COLUMNS[table]))
    )
    rows = Readings("north", table, feeders, start_us + seconds * SECOND, values)
    return dataclasses.replace(rows, **changes)


def waveform(event, samples=64, seed=0):
    channels = (Channel(Role.U0, name="3U0"), Channel(Role.IR, event.feeder or "F1", "P"))
    values = np.random.default_rng(seed).normal(size=(samples, 2)).astype(np.float32)
    block = SampleBlock(event.start_us - 5000, 6400.0, channels, values)
    return Waveform(event.substation, event.id, block)


def assert_holds_version_1(store):
    """What the frozen files `version_1.*` were written with."""
    (substation,) = store.substations()
    assert (substation.earthing, substation.feeders) == (NORTH.earthing, NORTH.feeders)
    assert (store.events(), store.alerts(active_only=True)) == ([fault()], [alert()])
    facts = store.facts().records[["start_us", "kind", "phase", "u0_thd_low_during_percent"]]
    assert facts.tolist() == [(START, 0, 1, 4.5)]
    assert store.waveform(fault().id).block.values.tolist() == [[0, 1], [2, 3], [4, 5]]
    for aggregated in (False, True):
        _, second = store.readings(Table.FEEDER, EVERYTHING, aggregated)
        assert second.column("load_a").tolist() == [[11], [60_011]]


def assert_takes_what_version_2_added(store):
    """After `assert_holds_version_1`. That release's alerts give way to the next of their kind."""
    assert desk.acknowledge(store, alert().id, by="control").acknowledged_by == "control"
    again = alert(start_us=START + DAY, changed_us=START + DAY)
    minute = readings([0], table=Table.INSULATION)
    store.write(Results(alerts=[again], readings=[minute], withdrawn=[fault()]))
    assert (store.alerts(active_only=True), store.events()) == ([again], [])
    assert store.latest(Table.INSULATION)[0].values.tolist() == minute.values[:, :1].tolist()
