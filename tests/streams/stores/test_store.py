"""What both stores do alike."""

import dataclasses
import math
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from processors.alerts import Rule, Status
from processors.events import EventKind
from processors.readings import Table
from processors.results import Results
from processors.site import Feeder, Substation
from streams.errors import StoreError
from streams.stores import open_store
from streams.stores.codec import MAX_WAVEFORM_VALUES
from streams.stores.store import EVERYTHING, Retention, Selection
from tests.streams.stores.samples import DAY, NORTH, SECOND, START, alert, fault, readings, waveform

AWKWARD_NAMES = [
    "Main St, bay=2",
    'it\'s "new"',
    "back\\slash",
    "trailing\\",
    'both\\"\\, \\=',
    "two\nlines\r\t",
    " padded ",
    "Подстанция 变电站 ⚡",
    "50% %41 %5C",
    "#1'; DROP MEASUREMENT event; --",
    "$x /.*/",
]


def test_a_new_store_is_empty(store):
    assert store.substations() == store.events() == store.alerts() == []
    assert store.readings(Table.FEEDER, EVERYTHING) == store.latest(Table.FEEDER) == []
    assert len(store.facts().records) == 0


@pytest.mark.parametrize("event_id", [fault().id, "", "nonsense", "9" * 40 + "-0123456789", "1-'"])
def test_an_unknown_event_id_finds_nothing(store, event_id):
    assert store.event(event_id) is None
    assert store.waveform(event_id) is None


def test_everything_written_twice_comes_back_once(store):
    results = Results([fault()], [alert()], [readings(range(3))], [waveform(fault())])
    for _ in range(2):
        store.register([NORTH])
        store.write(results)

    assert store.substations() == [NORTH]
    assert store.events() == [fault()] == [store.event(fault().id)]
    assert store.alerts() == [alert()]
    first, second = store.readings(Table.FEEDER, EVERYTHING)
    assert (first.feeders, second.feeders) == (("F1",), ("F2",))
    assert_array_equal(second.times_us, results.readings[0].times_us)
    assert_array_equal(second.values, results.readings[0].values[:, 1:])


def test_registering_without_a_site_file_erases_nothing(store):
    store.register([NORTH])
    store.register([Substation(id="north", frequency_hz=50.0)])
    assert store.substations() == [dataclasses.replace(NORTH, frequency_hz=50.0)]


def test_a_changed_site_file_replaces_the_feeders_and_weights_are_left_out(store):
    store.register([NORTH])
    changed = dataclasses.replace(NORTH, feeders=(Feeder(id="F3"),))
    store.register([dataclasses.replace(changed, distance_weights={"w": np.ones(3)})])
    assert store.substations() == [changed]


def test_the_final_report_of_an_event_outlasts_a_replayed_ongoing_one(store):
    ongoing, final = fault(ongoing=True, distance_km=3.0), fault(duration_s=90.0, strikes=None)
    store.write(Results(events=[ongoing]))
    assert store.events() == [ongoing]
    assert store.facts().records["ongoing"].tolist() == [1]

    for report in (final, ongoing):
        store.write(Results(events=[report]))
        assert store.events() == [final] == [store.event(final.id)]
        assert store.facts().records[["ongoing", "duration_s"]].tolist() == [(0, 90.0)]


def test_events_are_selected_by_place_time_and_kind(store):
    events = [
        fault(),
        fault(start_us=START + 1, feeder="F1"),
        fault(start_us=START + 2, feeder=None, phase=None, kind=EventKind.WEATHER),
        fault(start_us=START + 3, substation="south"),
    ]
    store.write(Results(events=events[::-1]))

    assert store.events() == events
    assert store.events(Selection(substation="north", feeder="F2")) == events[:1]
    assert store.events(Selection(since_us=START + 1, until_us=START + 3)) == events[1:3]
    assert store.events(Selection(since_us=-(10**17), until_us=10**17)) == events
    assert store.events(kinds=[EventKind.WEATHER, EventKind.RINGING]) == events[2:3]
    assert store.events(limit=2) == events[2:]
    assert store.events(kinds=[]) == store.events(limit=0) == []


@pytest.mark.parametrize(
    ("selection", "feeders"),
    [
        (Selection(substation="north"), ["F2", "F1", None]),
        (Selection(feeder="F1"), ["F1"]),
        (Selection(since_us=START + 1, until_us=START + 2), ["F1"]),
    ],
)
def test_facts_are_selected_like_events_and_leave_out_the_weather(store, selection, feeders):
    events = [fault(start_us=START + n, feeder=name) for n, name in enumerate(["F2", "F1", None])]
    store.write(Results(events=[*events, fault(kind=EventKind.WEATHER)]))
    facts = store.facts(selection)
    assert [facts.places[place][1] for place in facts.place] == feeders


def test_a_double_earth_fault_is_among_the_events_of_both_its_feeders(store):
    double = fault(kind=EventKind.DOUBLE_EARTH_FAULT, feeders=("F1", "F2"))
    later = fault(feeder="F1", start_us=START + 1)
    store.write(Results(events=[double, later]))
    assert store.events(Selection(feeder="F2")) == [double]
    assert store.events(Selection(feeder="F1")) == [double, later]
    assert store.events(Selection(feeder="F1"), limit=1) == [later]
    assert store.events(Selection(feeder="F1"), [EventKind.EARTH_FAULT]) == [later]


def test_simultaneous_events_keep_their_own_reports_and_waveforms(store):
    events = sorted((fault(feeder=f"F{n}") for n in range(5)), key=lambda event: event.id)
    waveforms = [waveform(event, seed=n) for n, event in enumerate(events)]
    store.write(Results(events=events, waveforms=waveforms))

    assert store.events() == events
    assert store.events(limit=2) == events[-2:]
    for event, written in zip(events, waveforms, strict=True):
        assert store.event(event.id) == event
        assert_array_equal(store.waveform(event.id).block.values, written.block.values)


def test_numpy_scalars_infinity_and_a_very_long_report_are_kept(store):
    track = tuple(map(tuple, np.random.default_rng(1).random((9000, 2))))
    event = fault(
        start_us=np.int64(START),
        arcing=np.True_,
        resistance_ohm=math.inf,
        u0_percent=np.float32(2.5),
        resistance_track=track,
        summary="long " * 20_000,
    )
    store.write(Results(events=[event]))
    assert store.events() == [event]


def test_the_latest_change_of_an_alert_stands_when_an_earlier_one_is_replayed(store):
    escalated = alert(status=Status.ESCALATED, changed_us=START + SECOND)
    cleared = alert(status=Status.CLEARED, changed_us=START + SECOND)
    store.write(Results(alerts=[escalated, alert()]))
    assert store.alerts(active_only=True) == [escalated]

    store.write(Results(alerts=[cleared, escalated, alert()]))
    assert store.alerts() == [cleared]
    assert store.alerts(active_only=True) == []


def test_alerts_are_selected_by_place_and_by_when_they_were_raised(store):
    later = START + DAY
    old = alert(status=Status.CLEARED, changed_us=later)
    again = alert(start_us=later, changed_us=later)
    busbar = dataclasses.replace(again, rule=Rule.COIL_OFF_TUNE, feeder=None, phase=None)
    store.write(Results(alerts=[alert(), old, again, busbar]))

    assert store.alerts() == [old, busbar, again]
    assert store.alerts(Selection(feeder="F2"), active_only=True) == [again]
    assert store.alerts(Selection(until_us=START + 1)) == [old]
    assert store.alerts(Selection(since_us=START + 1)) == [busbar, again]
    assert store.alerts(Selection(substation="south")) == []


def test_an_alert_that_recordings_left_standing_gives_way_to_the_next_of_its_kind(store):
    again = alert(start_us=START + DAY, changed_us=START + DAY)
    store.write(Results(alerts=[again, alert(recorded=True), alert(phase="C")]))
    assert store.alerts(active_only=True) == [alert(phase="C"), again]
    assert len(store.alerts()) == 3


def test_a_replay_cut_differently_leaves_each_row_once(store):
    store.write(Results(readings=[readings(range(1500)), readings([1500, 1502, 1504])]))
    store.write(Results(readings=[readings(range(700, 1200)), readings([1500, 1501, 1504])]))
    store.write(Results(readings=[readings([1503], feeders=("F1",)), readings([])]))

    (found,) = store.readings(Table.FEEDER, Selection(feeder="F1"))
    assert_array_equal(found.values, readings(range(1505)).values[:, :1])


def test_a_long_run_of_rows_comes_back_whole(store):
    written = readings(range(21_000), feeders=("F1",))
    store.write(Results(readings=[written]))
    assert_array_equal(store.readings(Table.FEEDER, EVERYTHING)[0].values, written.values)


def test_a_row_written_again_takes_its_new_values(store):
    for rows in (readings([0, 1, 2]), readings([7], times_us=np.array([START + 2 * SECOND]))):
        store.write(Results(readings=[rows]))
    (found,) = store.readings(Table.FEEDER, Selection(feeder="F1"))
    assert found.column("residual_a").ravel().tolist() == [0, 100, 700]
    assert store.latest(Table.FEEDER)[0].column("residual_a").item() == 700


def test_readings_are_selected_by_table_place_time_and_resolution(store):
    batch = [
        readings(range(5)),
        readings(range(5), substation="south"),
        readings([0, 600], aggregated=True),
        readings([0], table=Table.INSULATION),
    ]
    store.write(Results(readings=batch))
    span = Selection(substation="south", since_us=START + SECOND, until_us=START + 3 * SECOND)

    found = store.readings(Table.FEEDER, span)
    assert [(r.substation, r.column("load_a").ravel().tolist()) for r in found] == [
        ("south", [101, 201]),
        ("south", [111, 211]),
    ]
    (long_term,) = store.readings(Table.FEEDER, Selection(feeder="F1"), aggregated=True)
    assert long_term.aggregated
    assert long_term.times_us.tolist() == [START, START + 600 * SECOND]


def test_unknown_values_stay_unknown_and_the_rest_keep_single_precision(store):
    rows = readings(range(2), feeders=("F1",))
    rows.values[0, 0] = [np.nan, 0, np.inf, 1e-9 / 3, 1e300]
    rows.values[1] = np.nan
    store.write(Results(readings=[rows]))

    (found,) = store.readings(Table.FEEDER, EVERYTHING)
    expected = [[np.nan, 0, np.nan, np.float32(1e-9 / 3), np.nan], [np.nan] * 5]
    assert_array_equal(found.values[:, 0], expected)


def test_latest_gives_whole_rows_even_of_a_feeder_long_silent(store):
    newest = readings([40 * 86_400], feeders=("F1",))
    newest.values[0, 0, 1] = np.nan
    store.write(Results(readings=[newest, readings(range(3)), readings([9], substation="south")]))

    active, silent = store.latest(Table.FEEDER, "north")
    assert_array_equal(active.values, newest.values.astype(np.float32))
    assert (silent.feeders, silent.times_us.tolist()) == (("F2",), [START + 2 * SECOND])
    assert len(store.latest(Table.FEEDER)) == 4


def test_a_large_waveform_comes_back_exactly_and_a_shorter_one_replaces_it(store):
    for samples in (100_000, 30):
        written = waveform(fault(), samples)
        written.block.values[3] = np.nan
        store.write(Results(waveforms=[written]))

        block = store.waveform(fault().id).block
        assert_array_equal(block.values, written.block.values)
        assert (block.start_us, block.rate_hz) == (START - 5000, 6400)
        assert (block.channels, block.channels[0].name) == (written.block.channels, "3U0")


def test_a_waveform_past_the_limit_keeps_its_beginning(store):
    written = waveform(fault(), MAX_WAVEFORM_VALUES // 2 + 9)
    store.write(Results(waveforms=[written]))
    assert_array_equal(store.waveform(fault().id).block.values, written.block.values[:-9])


def test_awkward_names_come_back_unchanged_and_can_be_selected(store):
    for name in AWKWARD_NAMES:
        event = fault(substation=name, feeder=name, summary=name)
        raised = alert(substation=name, feeder=name, message=name)
        rows = readings([0], feeders=(name,), substation=name)
        store.register([Substation(id=name)])
        store.write(Results([event], [raised], [rows], [waveform(event)]))

        only = Selection(substation=name, feeder=name)
        assert (store.events(only), store.alerts(only)) == ([event], [raised])
        assert store.facts(only).places == [(name, name)]
        assert store.waveform(event.id).substation == name
        for (found,) in (store.readings(Table.FEEDER, only), store.latest(Table.FEEDER, name)):
            assert (found.substation, found.feeders) == (name, (name,))
    assert [substation.id for substation in store.substations()] == sorted(AWKWARD_NAMES)


def test_data_of_any_age_is_taken_until_a_retention_is_set(store):
    old = fault(start_us=-DAY)
    store.write(Results([old], [], [readings([0], start_us=0)], [waveform(old)]))
    assert store.event(old.id) == old
    assert store.waveform(old.id) is not None
    assert len(store.latest(Table.FEEDER)) == 2


def test_retention_lets_old_seconds_go_and_keeps_the_history(store):
    now_us = int(time.time()) * SECOND
    last_year, long_ago = fault(start_us=now_us - 365 * DAY), fault(start_us=now_us - 5000 * DAY)
    rows = [
        readings([0], feeders=("F1",), start_us=now_us - age * DAY, aggregated=aggregated)
        for age in (5000, 365, 1)
        for aggregated in (False, True)
    ]
    store.register([NORTH])
    store.retain(Retention())
    store.write(Results([long_ago, last_year], [], rows, [waveform(long_ago)]))
    store.retain(Retention())

    assert store.events() == [last_year]
    assert store.waveform(long_ago.id) is None
    assert store.substations() == [NORTH]
    for aggregated, ages in ((False, [1]), (True, [365, 1])):
        (found,) = store.readings(Table.FEEDER, EVERYTHING, aggregated)
        assert ((now_us - found.times_us) // DAY).tolist() == ages


def test_threads_share_one_store(store):
    def write_and_find(number):
        event = fault(start_us=START + number)
        store.write(Results(events=[event], readings=[readings([number])]))
        return store.event(event.id) == event

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(write_and_find, range(20)))
    assert len(store.readings(Table.FEEDER, EVERYTHING)[0].times_us) == 20


def test_a_retention_that_would_delete_everything_is_refused():
    with pytest.raises(StoreError, match="from 1 day"):
        Retention(recent_days=0)


def test_another_kind_of_address_is_not_taken_for_a_file():
    with pytest.raises(StoreError, match="not postgres://"):
        open_store("postgres://127.0.0.1/zeroseq")
