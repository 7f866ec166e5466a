"""Broken conductors, ferroresonance, double earth faults and solid earthing in the statistics."""

from collections import Counter
from contextlib import closing

import pytest

from dashboards.statistics.export import to_csv
from dashboards.statistics.faults import load_faults
from dashboards.statistics.summary import summarise, total
from processors.events import EventKind
from processors.results import Results
from processors.site import Earthing, Substation
from streams.stores import open_store
from streams.stores.store import Selection
from tests.dashboards.statistics.history import faults_of, reclosing, strike

DOUBLE = {"kind": EventKind.DOUBLE_EARTH_FAULT, "feeders": ("F2", "F3")}


def test_broken_conductors_and_ferroresonance_are_counted_but_not_as_earth_faults():
    ringing = strike(999, kind=EventKind.FERRORESONANCE, feeder=None, subharmonic_hz=25.0)
    faults = faults_of([*reclosing(0, [7000], kind=EventKind.BROKEN_CONDUCTOR), ringing])

    summary = total(faults)
    assert +Counter(summary.counts["kind"]) == {"broken_conductor": 1, "ferroresonance": 1}
    assert summary.counts["clearing"]["permanent"] == 1
    assert summary.spreads["subharmonic_hz"].count == 0
    assert to_csv(faults).split(",")[3:5] == ["kind.short_circuit", "clearing.self_extinguished"]


@pytest.mark.parametrize(
    "events",
    [
        [strike(0, **DOUBLE)],
        [strike(0, feeder=None, **DOUBLE)],
        [strike(0, evolved_into=DOUBLE["kind"]), strike(0.3, feeder="F3", **DOUBLE)],
    ],
)
def test_a_double_earth_fault_counts_once_in_all_and_once_on_each_feeder(events):
    events = [strike(-999, feeder="F1"), *events]
    faults = faults_of(events)
    by_feeder = {s.group["feeder"]: s.faults for s in summarise(faults, ["feeder"])}
    assert (total(faults).faults, by_feeder) == (2, {"F1": 1, "F2": 1, "F3": 1})

    (only,) = summarise(faults_of(events, Selection(feeder="F3")), ["feeder"])
    assert (only.group["feeder"], only.faults) == ("F3", 1)


def test_a_retired_substation_keeps_its_solid_earthing():
    with closing(open_store(":memory:")) as store:
        store.register([Substation(id="north", earthing=Earthing.SOLID)])
        store.write(Results(events=[strike(0)]))
        store.retire("north")
        (summary,) = summarise(load_faults(store), ["earthing"])
    assert summary.group == {"earthing": "solid"}
