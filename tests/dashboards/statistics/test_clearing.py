import pytest

from dashboards.statistics.clearing import CLEARINGS
from dashboards.statistics.summary import total
from processors.events import EventKind
from streams.stores.store import Selection
from tests.dashboards.statistics.history import closed, faults_of, opened, reclosing, strike
from tests.streams.stores.samples import SECOND, START

HOUR = 3600
SHORT = EventKind.SHORT_CIRCUIT
FAST = "high_speed_reclosure"

CASES = {
    "no faults": ([], []),
    "switching alone": ([opened(0), closed(60)], []),
    "goes out by itself": ([strike(0, self_extinguished=True)], ["self_extinguished"]),
    "recording ends in the fault": ([strike(0, self_extinguished=None)], ["unknown"]),
    "first reclosure holds": (reclosing(0, [0.4]), [FAST]),
    "second reclosure holds": (reclosing(0, [0.4, 120]), ["delayed_reclosure"]),
    "only a delayed reclosure is set": (reclosing(0, [60]), ["delayed_reclosure"]),
    "control room closes": (reclosing(0, [0.4, 120, 600]), ["remote_control"]),
    "closed after a repair": (reclosing(0, [0.4, 120, 4 * HOUR]), ["permanent"]),
    "trial closings add up to a repair": (reclosing(0, [0.4, 900, 900, 900]), ["permanent"]),
    "locked out and still open": (reclosing(0, [0.4, 120, None]), ["permanent"]),
    "recording ends after the trip": (reclosing(0, [None]), ["unknown"]),
    "closed between recordings": (
        [*reclosing(0, [0.4, None]), *reclosing(50 * HOUR, [0.4])],
        ["unknown", FAST],
    ),
    "second fault after the reclaim time": (
        [*reclosing(0, [0.4]), *reclosing(40, [0.4])],
        [FAST, FAST],
    ),
    "strike after a reclosure that held": (
        [*reclosing(0, [0.4]), strike(10, self_extinguished=True)],
        [FAST, "self_extinguished"],
    ),
    "two feeders at once": (
        [*reclosing(0, [0.4, 60], feeder="F1"), *reclosing(0.1, [0.4])],
        ["delayed_reclosure", FAST],
    ),
    "another feeder is switched": (
        [strike(0, self_extinguished=True), opened(0.3, feeder="F1")],
        ["self_extinguished"],
    ),
    "another substation trips": (
        [strike(0, feeder=None), opened(0.3, substation="south"), closed(1, substation="south")],
        ["unknown"],
    ),
    "switched out later for work": (
        [strike(0, self_extinguished=True), opened(60), closed(HOUR)],
        ["self_extinguished"],
    ),
    "seemed to go out, but the breaker opened": (
        [strike(0, self_extinguished=True), opened(0.35), closed(0.8)],
        [FAST],
    ),
    "one episode spans the dead time": (
        [strike(0, duration_s=1.0), opened(0.3), closed(0.7), opened(1.0), closed(61)],
        ["delayed_reclosure"],
    ),
    "fault returns just before the closing is timed": (
        [strike(0), opened(0.3), strike(0.68), closed(0.7), opened(1.0), closed(61)],
        ["delayed_reclosure"],
    ),
    "fault stands for minutes after the reclosure": (
        [*reclosing(0, [0.4]), strike(0.7, duration_s=300), opened(300.7), closed(3 * HOUR)],
        ["permanent"],
    ),
    "turns into a short circuit, with no breaker seen": (
        [
            strike(0, evolved_into=SHORT),
            strike(0.3, kind=SHORT, feeder=None),
            strike(9, kind=SHORT),
        ],
        ["unknown", "unknown"],
    ),
    "turns into a short circuit that is slow to trip": (
        [
            strike(0, evolved_into=SHORT),
            strike(0.3, kind=SHORT, duration_s=3),
            opened(3),
            closed(4),
        ],
        [FAST],
    ),
    "closed on to a fault after work": (
        [opened(0), closed(5 * HOUR), *reclosing(5 * HOUR, [0.4])],
        [FAST],
    ),
}


@pytest.mark.parametrize(("events", "expected"), CASES.values(), ids=CASES)
def test_each_fault_is_counted_once_in_its_class(events, expected):
    assert [CLEARINGS[index] for index in faults_of(events).clearing] == expected


def test_a_fault_on_no_known_feeder_belongs_to_the_one_that_tripped():
    faults = faults_of([strike(0, feeder=None), opened(0.3), closed(0.7)], Selection(feeder="F2"))
    assert [faults.places[place] for place in faults.place] == [("north", "F2")]
    assert total(faults).counts["clearing"][FAST] == 1


def test_a_sequence_across_the_end_of_a_period_counts_whole_in_the_earlier_period():
    events, boundary_us = reclosing(0, [0.4, 120, 600]), START + 60 * SECOND
    before = total(faults_of(events, Selection(until_us=boundary_us)))
    assert (before.faults, before.counts["clearing"]["remote_control"]) == (1, 1)
    assert len(faults_of(events, Selection(since_us=boundary_us))) == 0


@pytest.mark.parametrize(
    ("events", "change"),
    [
        ([strike(0, evolved_into=SHORT)], "earth_fault_to_short_circuit"),
        (
            [*reclosing(0, [0.4], kind=SHORT), *reclosing(0.7, [60])],
            "short_circuit_to_earth_fault",
        ),
    ],
)
def test_a_fault_that_turns_into_another_kind_is_one_fault(events, change):
    summary = total(faults_of(events))
    assert summary.faults == 1
    assert {name: n for name, n in summary.counts["evolution"].items() if n} == {change: 1}
