"""Every query of every dashboard and rule, against a real InfluxDB that holds the demo fleet."""

import re
import statistics
import time
import uuid
from contextlib import closing

import numpy as np
import pytest

from infra.stack.servers import INFLUX
from processors.alerts import Outcome, Rule, Status
from processors.blocks import EndOfRecording
from processors.events import EventKind
from processors.readings import STATES, Readings, Table
from processors.results import Results
from processors.units import DAY_S, HOUR_S
from streams.operator import desk
from streams.runner import EmbeddedRunner
from streams.simulator import demo_fleet
from streams.stores import open_store
from streams.stores.store import Selection
from tests.dashboards.grafana.viewer import BOARDS, Viewer, as_table, firing
from tests.services import require

pytestmark = [pytest.mark.service, pytest.mark.xdist_group("demo_fleet")]

INSULATOR = ("Alder Hill", "Highfield", "B")
TREE = ("Birch Moor", "Forest Edge", "A")
JOINT = ("Heron Lake", "Pump House", "C")
BROKEN = ("Stone Bridge", "Brickworks", "A")
AT_THE_TREE = {"substation": "Birch Moor", "feeder": "Forest Edge"}


@pytest.fixture(scope="module")
def url():
    fleet, database = demo_fleet(), f"test_{uuid.uuid4().hex[:12]}"
    location = f"http://{require(INFLUX).address}/{database}"
    with closing(open_store(location)) as store:
        with closing(EmbeddedRunner(fleet.site, store)) as runner:
            for substation, block in fleet.blocks():
                runner.send(substation, block)
            for substation in fleet.site:
                runner.send(substation, EndOfRecording())
        store.write(Results(readings=[_report_of_a_worker()]))
        repaired = store.alerts(Selection(substation="Mill Ford", feeder="Orchard"))[0]
        desk.close(store, repaired.id, Outcome.REPAIRED)
        desk.silence(store, "Birch Moor", HOUR_S, feeder="Dairy")
    yield location
    INFLUX.execute(f"DROP DATABASE {database}")


def _report_of_a_worker():
    """The demo runs without Kafka, so has none of its own."""
    rows = np.array([[[100, 0.5, 0, 2, 0], [40, 7, 3, 0, 1]]], float)
    now_us = np.array([time.time_ns() // 1000])
    return Readings("Fox Quarry", Table.STREAM, ("Crusher", "Village"), now_us, rows)


@pytest.fixture(scope="module")
def store(url):
    with closing(open_store(url)) as opened:
        yield opened


def place(row):
    return row["substation"], row["feeder"], row["phase"]


@pytest.mark.parametrize("board", BOARDS)
def test_every_panel_has_data_with_the_columns_that_it_styles_sorts_and_links_by(url, board):
    choices = [{}]
    if board in ("substation", "feeder"):
        choices = [AT_THE_TREE, {"substation": "Stone Bridge", "feeder": "Upland"}]
    viewers = [Viewer(url, board, **chosen) for chosen in choices]
    for panel in BOARDS[board]["panels"]:
        series = [s for v in viewers for answer in v.answers(panel["title"]) for s in answer]
        if panel["title"] == "Double earth faults":
            assert not series  # the demo has none
            continue
        assert series, panel["title"]
        columns = {"Time", *(name for row in as_table(series) for name in row)}
        used = re.findall(r"(?:'(?:field|byField)': '|__data\.fields\.)(\w+)", str(panel))
        matchers = [override["matcher"] for override in panel["fieldConfig"]["overrides"]]
        used += [matcher["options"] for matcher in matchers if matcher["id"] == "byName"]
        assert set(used) <= columns, panel["title"]


def test_the_fleet_names_the_four_faulty_feeders_and_no_other(url):
    fleet = Viewer(url, "fleet")
    tiles = [(row["substation"], row["feeder"]) for row in fleet.rows("Patrol first")]
    assert sorted(tiles[:2]) == [INSULATOR[:2], BROKEN[:2]]
    assert sorted(tiles[2:]) == [TREE[:2], JOINT[:2]]
    ranked = fleet.rows("Feeders by risk")
    first = [(row["substation"], row["feeder"]) for row in ranked[:4]]
    assert (set(first[:2]), first[2:]) == (set(tiles[:2]), tiles[2:])  # two are at 100
    titles = ("Earth faults standing", "Feeders to patrol", "Streams in trouble")
    assert [fleet.figure(title) for title in (*titles, "Substations reporting")] == [1, 4, 1, 6]


def test_a_repaired_feeder_does_not_show_its_old_resistance(url):
    orchard = Viewer(url, "feeder", 3 * DAY_S, substation="Mill Ford", feeder="Orchard")
    assert min(orchard.lines("Fault resistance")["Resistance"]) < 100e3
    assert orchard.figure("Resistance") is None
    assert orchard.rows("Active alerts") == []


def test_the_map_and_the_timeline_give_each_busbar_its_state(url):
    fleet = Viewer(url, "fleet")
    markers = {row["substation"]: row for row in fleet.rows("Map")}
    states = {name: STATES[round(row["state"])] for name, row in markers.items()}
    assert states == {
        "Alder Hill": "fault",
        "Birch Moor": "incipient",
        "Heron Lake": "incipient",
        "Stone Bridge": "fault",
        "Mill Ford": "secure",
        "Fox Quarry": "fault",
    }
    assert (markers["Mill Ford"]["latitude_deg"], markers["Mill Ford"]["longitude_deg"]) == (
        55.12,
        -1.83,
    )
    lines = fleet.lines("State of each busbar")
    assert {name: STATES[round(line[-1])] for name, line in lines.items()} == states


def test_the_alerts_listed_are_the_stores_active_ones_with_the_worst_first(url, store):
    rows = Viewer(url, "fleet", range_s=60).rows("Active alerts")
    active = store.alerts(active_only=True)
    assert sorted((*place(row), row["rule"], row["message"]) for row in rows) == sorted(
        (a.substation, a.feeder or "", a.phase or "", a.rule, a.message) for a in active
    )
    worst = [(row["rule"], place(row)) for row in rows[:2]]
    assert worst == [(Rule.BROKEN_CONDUCTOR, BROKEN), (Rule.SUSTAINED_FAULT, INSULATOR)]


def test_a_waveform_is_at_most_two_clicks_from_an_alert(url, store):
    fleet = Viewer(url, "fleet")
    alerts = {(row["rule"], place(row)): row for row in fleet.rows("Active alerts")}
    one_click = fleet.link("Active alerts", "event_id", alerts[Rule.RISING_ARCING, TREE])
    feeder = fleet.follow(fleet.link("Active alerts", "feeder", alerts[Rule.INCIPIENT_FAULT, TREE]))
    two_clicks = feeder.link("Events", "id", feeder.rows("Events")[0])
    for link in (one_click, two_clicks):
        event_id = re.match(r"http://pages:8050/events/([^?]+)", link)[1]
        assert store.event(event_id).feeder == "Forest Edge"
        assert len(store.waveform(event_id).block.values) > 100


def test_variables_offer_the_fleet_and_narrow_it(url, store):
    feeder = Viewer(url, "feeder", substation="Mill Ford")
    assert feeder.options("substation") == {substation.id for substation in store.substations()}
    assert feeder.options("feeder") == {"Orchard", "Weir Lane", "School"}
    two = Viewer(url, "fleet", substation=["Birch Moor", "Mill Ford"])
    assert [row["feeder"] for row in two.rows("Patrol first")] == ["Forest Edge"]


def test_the_feeder_shows_its_newest_row_its_falling_resistance_and_its_strikes(url, store):
    feeder = Viewer(url, "feeder", **AT_THE_TREE)
    (newest,) = (r for r in store.latest(Table.INSULATION) if r.feeders == ("Forest Edge",))
    assert feeder.figure("Risk") == pytest.approx(newest.column("risk").item())
    assert feeder.figure("As of") == newest.times_us.item() // 1000
    resistance_ohm = feeder.lines("Fault resistance")["Resistance"]
    assert resistance_ohm[0] > 200e3 > 100e3 > resistance_ohm[-1]
    events = store.events(Selection(**AT_THE_TREE), [EventKind.EARTH_FAULT])
    assert sum(feeder.lines("Arcing")["Strikes"]) == sum(event.strikes or 0 for event in events) > 8


@pytest.mark.parametrize("board", ["substation", "feeder"])
def test_annotations_mark_each_event_and_each_change_of_an_alert(url, store, board):
    viewer = Viewer(url, board, 3 * DAY_S, **AT_THE_TREE)
    marks = viewer.board["annotations"]["list"]
    events, alerts = (as_table(viewer.ask(mark["target"]["query"])) for mark in marks)
    selection = Selection(substation="Birch Moor", feeder=TREE[1] if board == "feeder" else None)
    assert [row["time"] for row in events] == [e.start_us // 1000 for e in store.events(selection)]
    assert all(row["title"] for row in events)
    assert {alert.message for alert in store.alerts(selection)} <= {row["text"] for row in alerts}


@pytest.mark.parametrize(
    ("range_s", "recent", "measurement"),
    [
        (DAY_S, "14d", "feeder"),
        (2 * DAY_S, "14d", "feeder_10m"),
        (3 * HOUR_S, "1h", "feeder_10m"),
    ],
    ids=["a day", "longer", "before the recent rows begin"],
)
def test_a_chart_reads_either_recent_rows_or_aggregates(url, range_s, recent, measurement):
    feeder = Viewer(url, "feeder", range_s, recent=recent, **AT_THE_TREE)
    answers = feeder.answers("Residual current")
    assert [series["name"] for answer in answers for series in answer] == [measurement]


@pytest.mark.parametrize("board", ["fleet", "substation", "feeder"])
def test_over_a_month_no_chart_reads_recent_rows(url, board):
    viewer = Viewer(url, board, 30 * DAY_S, **AT_THE_TREE)
    charts = [p for p in viewer.board["panels"] if p["type"] in ("timeseries", "state-timeline")]
    read = {s["name"] for p in charts for answer in viewer.answers(p["title"]) for s in answer}
    assert read - {"event"} and all(name.endswith("_10m") for name in read - {"event"})


def test_statistics_agree_with_the_stored_events(url, store):
    board = Viewer(url, "statistics")
    faults = store.events(kinds=[EventKind.EARTH_FAULT])
    over = [fault for fault in faults if not fault.ongoing]
    ohms = [fault.resistance_ohm for fault in over if fault.resistance_ohm is not None]
    assert board.figure("Earth faults") == len(faults) >= 10
    assert board.figure("Short circuits") == 1
    assert board.figure("Median resistance") == pytest.approx(statistics.median(ohms))
    arcing = [fault.arcing for fault in over if fault.arcing is not None]
    assert board.figure("Arcing") == pytest.approx(statistics.mean(arcing))
    assert sum(board.lines("Faults over time")["Earth fault"]) == len(faults)
    assert board.lines("Earth faults by phase") == {
        phase: [sum(fault.phase == phase for fault in faults)] for phase in "ABC"
    }
    classes = board.lines("Earth faults by resistance")
    assert classes["under 100 Ω"] == [sum(ohm < 100 for ohm in ohms)]
    assert sum(count for (count,) in classes.values()) == len(ohms)
    substations = {row["substation"]: row for row in board.rows("Earth faults by substation")}
    assert substations["Birch Moor"]["earthing"] == "isolated"
    assert sum(row["faults"] for row in board.rows("Earth faults by feeder")) == len(faults)


def test_the_pipeline_shows_the_worst_stream_first(url):
    board = Viewer(url, "pipeline")
    assert [row["feeder"] for row in board.rows("Streams")] == ["Village", "Crusher"]
    assert board.figure("Completeness, last ten minutes") == 70
    assert board.figure("Worst lag, last ten minutes") == 7
    assert board.lines("Blocks set aside") == {"Late": [3], "Repeated": [2], "Rejected": [1]}
    assert [place(row) for row in board.rows("Active alerts")] == [("Fox Quarry", "Village", "")]


@pytest.mark.parametrize(
    ("rule", "places"),
    {
        Rule.INCIPIENT_FAULT: {INSULATOR, TREE, JOINT},
        Rule.FALLING_RESISTANCE: {INSULATOR, TREE, JOINT},
        Rule.RECURRING_FAULTS: {TREE},
        Rule.RISING_ARCING: {TREE},
        Rule.RISING_DISTORTION: {JOINT},
        Rule.SUSTAINED_FAULT: {INSULATOR},
        Rule.BROKEN_CONDUCTOR: {BROKEN},
        Rule.FERRORESONANCE: {("Fox Quarry", "", "")},
        Rule.COIL_OFF_TUNE: {("Stone Bridge", "", "")},
        Rule.STREAM_QUALITY: {("Fox Quarry", "Village", "")},
    }.items(),
)
def test_a_rule_fires_where_the_simulated_trouble_is_and_nowhere_else(url, store, rule, places):
    fired = {place(labels) for labels in firing(url, rule)}
    assert {found[:2] for found in fired} == {expected[:2] for expected in places}
    active = [alert for alert in store.alerts(active_only=True) if alert.rule is rule]
    assert fired == {(alert.substation, alert.feeder or "", alert.phase or "") for alert in active}


def test_the_escalation_rule_fires_for_the_escalated_alerts(url, store):
    escalated = [a for a in store.alerts(active_only=True) if a.status is Status.ESCALATED]
    fired = {(labels["rule"], labels["feeder"] or None) for labels in firing(url, "escalated")}
    assert fired == {(alert.rule, alert.feeder) for alert in escalated} != set()


def test_silence_fires_only_once_the_rows_have_stopped(url):
    assert not firing(url, "pipeline_silent")
    assert firing(url, "pipeline_silent", time.time() + 11 * 60)
