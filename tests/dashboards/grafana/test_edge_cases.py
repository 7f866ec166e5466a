"""An alert's whole life, odd names and an empty store, against a real InfluxDB."""

import time
from contextlib import closing
from dataclasses import replace

import pytest

from processors.alerts import Rule, Status
from processors.events import EventKind
from processors.readings import Table
from processors.results import Results
from processors.site import BUS, Feeder, Substation
from streams.operator import desk
from streams.stores import open_store
from tests.dashboards.grafana.viewer import BOARDS, RULES, Viewer, firing
from tests.streams.stores.samples import DAY, SECOND, alert, fault, readings

pytestmark = pytest.mark.service

NOW = int(time.time()) * SECOND
ODD_NAMES = [
    'O\'Brien "east"',
    "F1",
    "F.",
    "F1/ OR 1=1; --",
    "a|F1 (new) [2]*",
    "<script>",
    "x&var-feeder=F1#%",
    "${substation} $A",
    "Подстанция 变电站",
    "007",
]


@pytest.fixture
def store(influx_url):
    with closing(open_store(influx_url)) as opened:
        yield opened


def test_each_rule_fires_from_raising_to_clearing_however_long_that_takes(influx_url, store):
    def report(status, start_us, changed_us):
        changes = {"status": status, "start_us": start_us, "changed_us": changed_us}
        store.write(Results(alerts=[alert(rule=rule, **changes) for rule in Rule]))
        for rule in Rule:
            labels = {"rule": rule, "substation": "north", "feeder": "F2", "phase": "B"}
            assert firing(influx_url, rule) in ([labels], [])
        listed = Viewer(influx_url, "fleet").rows("Active alerts")
        fired = sum(len(firing(influx_url, rule)) for rule in Rule)
        assert len(listed) == fired
        return fired, len(firing(influx_url, "escalated"))

    each, long_ago = len(Rule), NOW - 800 * DAY  # some shards back
    assert report(Status.RAISED, long_ago, long_ago) == (each, 0)
    assert report(Status.ESCALATED, long_ago, NOW - 400 * DAY) == (each, each)
    assert report(Status.CLEARED, long_ago, NOW - DAY) == (0, 0)
    assert report(Status.ESCALATED, long_ago, NOW - 400 * DAY) == (0, 0)  # sent twice
    assert report(Status.RAISED, NOW - DAY, NOW - DAY) == (each, 0)  # again, in the same instant
    assert report(Status.CLEARED, NOW - DAY, NOW + 600 * SECOND) == (0, 0)  # by a fast clock


def test_a_click_on_an_odd_name_shows_that_feeder_and_no_other(influx_url, store):
    rows = readings([0], feeders=tuple(ODD_NAMES), table=Table.INSULATION, start_us=NOW)
    alerts = [alert(substation=s, feeder=f) for s in ODD_NAMES for f in ODD_NAMES]
    store.write(Results(alerts=alerts, readings=[replace(rows, substation=s) for s in ODD_NAMES]))
    fleet = Viewer(influx_url, "fleet")
    assert fleet.options("substation") == set(ODD_NAMES)
    for name, risk in zip(ODD_NAMES, rows.column("risk")[0], strict=True):
        link = fleet.link("Active alerts", "feeder", {"substation": name, "feeder": name})
        feeder = fleet.follow(link)
        shown = [(row["substation"], row["feeder"]) for row in feeder.rows("Active alerts")]
        assert shown == [(name, name)]
        assert feeder.lines("Risk over time") == {"Risk": [risk]}
        assert feeder.options("feeder") == set(ODD_NAMES)
    several = Viewer(influx_url, "fleet", substation=ODD_NAMES[2:5])
    assert {row["substation"] for row in several.rows("Feeders by risk")} == set(ODD_NAMES[2:5])


def test_on_a_new_store_no_query_fails_and_only_silence_fires(influx_url, store):
    for name, board in BOARDS.items():
        viewer = Viewer(influx_url, name, substation="north", feeder="F1")
        assert not any(any(viewer.answers(panel["title"])) for panel in board["panels"])
    assert [name for name in RULES if firing(influx_url, name)] == ["pipeline_silent"]


def test_a_new_fleet_fills_the_dropdowns_before_it_has_history_and_not_with_the_busbar(
    influx_url, store
):
    store.register([Substation(id="north"), Substation(id="never heard")])
    rows = [
        readings([0], feeders=feeders, table=table, start_us=NOW)
        for table, feeders in ((Table.FEEDER, ("F1", "F2")), (Table.BUSBAR, (BUS,)))
    ]
    store.write(Results(readings=rows, alerts=[alert(feeder=BUS), alert(feeder=None)]))
    feeder = Viewer(influx_url, "feeder", substation="north")
    assert feeder.options("substation") == {"north", "never heard"}
    assert feeder.options("feeder") == {"F1", "F2"}


def test_no_state_is_claimed_for_a_substation_that_is_silent_or_dated_ahead(influx_url, store):
    times = {"live": NOW, "silent": NOW - DAY, "ahead": NOW + 3650 * DAY}
    store.register(Substation(id=n, latitude_deg=55, longitude_deg=0) for n in (*times, "unheard"))
    for name, time_us in times.items():
        row = readings([0], feeders=(BUS,), table=Table.CONDITION, start_us=time_us)
        store.write(Results(readings=[replace(row, substation=name, values=0 * row.values)]))
    fleet = Viewer(influx_url, "fleet")
    states = {row["substation"]: row.get("state") for row in fleet.rows("Map")}
    assert states == {"live": 0, "silent": None, "ahead": None, "unheard": None}
    assert fleet.figure("Substations reporting") == 1
    assert Viewer(influx_url, "substation", substation="silent").figure("State") is None


def places(url, rule):
    return {(labels["substation"], labels["feeder"]) for labels in firing(url, rule)}


def test_a_silence_holds_back_its_own_place_and_no_danger_that_it_does_not_name(influx_url, store):
    everywhere = {(s, f) for s in ("north", "south") for f in ("F1", "F2", "")}
    leak, danger = Rule.INCIPIENT_FAULT, Rule.SUSTAINED_FAULT
    store.register(Substation(id=s, feeders=(Feeder(id="F1"),)) for s in ("north", "south"))
    desk.silence(store, "north", 3600, feeder="F1", note="<b>")  # before the alerts are raised
    desk.silence(store, "south", 3600, start_us=NOW + DAY)
    alerts = [
        alert(substation=s, feeder=f or None, rule=rule, status=Status.ESCALATED)
        for s, f in everywhere
        for rule in (leak, danger)
    ]
    store.write(Results(alerts=alerts))
    assert places(influx_url, leak) == everywhere - {("north", "F1")}
    assert places(influx_url, danger) == everywhere
    assert len(firing(influx_url, "escalated")) == len(alerts) - 1

    whole = desk.silence(store, "south", 3600, rules=[danger])
    assert places(influx_url, danger) == {place for place in everywhere if place[0] == "north"}
    fleet = Viewer(influx_url, "fleet")
    assert (len(fleet.rows("Active alerts")), len(fleet.rows("Silences"))) == (len(alerts), 3)
    desk.end_silence(store, whole.id)
    assert places(influx_url, danger) == everywhere
    assert [row["note"] for row in fleet.rows("Silences")] == ["<b>", ""]


def test_a_silence_ends_by_itself(influx_url, store):
    store.write(Results(alerts=[alert()]))
    silence = desk.silence(store, "north", 2)
    assert not firing(influx_url, alert().rule)
    time.sleep(max(silence.until_us / 1e6 - time.time(), 0) + 0.01)
    assert firing(influx_url, alert().rule)


def test_a_closed_alert_stops_firing_stays_closed_in_a_replay_and_is_counted(influx_url, store):
    outcomes = {
        Rule.INCIPIENT_FAULT: ["repaired", "repaired", "repaired", "nothing_found"],
        Rule.RISING_ARCING: ["nothing_found"],
        Rule.STREAM_QUALITY: ["planned_work"],
    }
    raised_us = NOW - 600 * SECOND
    closed = {
        alert(rule=rule, feeder=f"F{n}", start_us=raised_us, changed_us=raised_us): outcome
        for rule, each in outcomes.items()
        for n, outcome in enumerate(each)
    }
    store.write(Results(alerts=list(closed)))
    fleet = Viewer(influx_url, "fleet")
    links = {fleet.link("Active alerts", "id", row) for row in fleet.rows("Active alerts")}
    assert {link.partition("?")[0] for link in links} == {
        f"http://pages:8050/alerts/{one.id}" for one in closed
    }
    for one, outcome in closed.items():
        desk.close(store, one.id, outcome)
    store.write(Results(alerts=list(closed)))
    assert not any(firing(influx_url, rule) for rule in outcomes)

    board = Viewer(influx_url, "statistics")
    columns = ("handled", "repaired", "nothing_found", "confirmed")
    assert {r["rule"]: tuple(map(r.get, columns)) for r in board.rows("Outcomes by rule")} == {
        Rule.INCIPIENT_FAULT: (4, 3, 1, 0.75),
        Rule.RISING_ARCING: (1, 0, 1, 0),
        Rule.STREAM_QUALITY: (1, None, None, None),
    }
    (north,) = board.rows("Outcomes by substation")
    assert north["confirmed"] == 0.6
    assert 600 < north["acknowledge_s"] < time.time() - raised_us / 1e6


def test_a_withdrawn_event_is_neither_listed_nor_counted_and_new_kinds_are(influx_url, store):
    kinds = (EventKind.BROKEN_CONDUCTOR, EventKind.FERRORESONANCE, EventKind.EARTH_FAULT)
    kept = [fault(kind=kind, start_us=NOW - (1 + n) * SECOND) for n, kind in enumerate(kinds)]
    joined = fault(feeder="F3", start_us=NOW - SECOND)
    store.write(Results([*kept, joined], [alert(rule=Rule.BROKEN_CONDUCTOR)]))
    store.write(Results(withdrawn=[joined]))
    fleet, statistics = Viewer(influx_url, "fleet"), Viewer(influx_url, "statistics")
    assert [row["id"] for row in fleet.rows("Events")] == [event.id for event in kept]
    assert fleet.figure("Broken conductors") == 1
    titles = ("Broken conductors", "Ferroresonances", "Earth faults")
    assert [statistics.figure(title) for title in titles] == [1, 1, 1]
