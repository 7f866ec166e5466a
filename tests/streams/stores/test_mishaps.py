"""Withdrawn events, misdated data and retirement, alike on both stores."""

from itertools import permutations

from processors.alerts import Status
from processors.readings import Table
from processors.results import Results
from streams.clock import now_us
from tests.streams.stores.samples import DAY, NORTH, SECOND, START, alert, fault, readings, waveform

TEN_YEARS = 3653 * DAY


def test_a_withdrawn_event_is_gone_in_every_order_of_writing(store):
    kept = []
    for number, order in enumerate(permutations(range(3))):
        early = fault(start_us=START + number, feeder=["F1", None][number % 2])
        joined = fault(start_us=START + number)
        writes = [
            Results([early], waveforms=[waveform(early)]),
            Results([joined], waveforms=[waveform(joined)], withdrawn=[early]),
            Results(waveforms=[waveform(early)]),
        ]
        for index in order:
            store.write(writes[index])
        kept.append(joined)
        assert (store.event(early.id), store.waveform(early.id)) == (None, None)
        assert store.waveform(joined.id)

    assert store.events() == kept
    assert (store.facts().places, len(store.facts().records)) == ([("north", "F2")], 6)


def newest_us(store, **bounds):
    return [int(row.times_us[0]) for row in store.latest(Table.FEEDER, **bounds)]


def test_a_row_from_the_future_hides_no_present_row(store):
    at_us = now_us()
    future = readings([0], start_us=at_us + TEN_YEARS)
    jumping, back = (readings(at, start_us=at_us, feeders=("F1",)) for at in ([-1, 3600], [0]))
    store.write(Results(readings=[jumping, future, back]))

    assert newest_us(store) == [at_us, at_us + TEN_YEARS]
    assert newest_us(store, until_us=at_us) == [at_us - SECOND]


def test_rows_that_run_ahead_of_the_clock_without_a_gap_are_the_newest(store):
    at_us = now_us()
    store.write(Results(readings=[readings(range(0, 3601, 60), start_us=at_us)]))
    assert newest_us(store) == [at_us + 3600 * SECOND] * 2


def test_an_alert_from_the_future_takes_the_place_of_none_of_the_present(store):
    then_us = now_us() + TEN_YEARS
    future = alert(start_us=then_us, changed_us=then_us + 1, status=Status.CLEARED)
    store.write(Results(alerts=[alert(recorded=True), future]))
    assert store.alerts(active_only=True) == [alert()]


def test_a_live_alert_stands_though_a_later_one_of_its_kind_is_cleared(store):
    later = alert(start_us=START + DAY, changed_us=START + 2 * DAY, status=Status.CLEARED)
    store.write(Results(alerts=[alert(), later]))
    assert store.alerts(active_only=True) == [alert()]


def test_a_retired_substation_leaves_the_fleet_until_it_is_registered_again(store):
    store.register([NORTH])
    store.retire("north")
    store.retire("never there")
    assert (store.substations(), store.substations(retired=True)) == ([], [NORTH])
    store.register([NORTH])
    assert store.substations() == [NORTH]
