"""The InfluxDB store against a real InfluxDB 1."""

import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from infra.stack.servers import INFLUX, Influx, free_port
from processors.alerts import Rule, Status
from processors.readings import Table
from processors.results import Results
from streams.errors import StoreBusyError, StoreError
from streams.operator import desk
from streams.stores import open_store
from streams.stores.influx import connection
from streams.stores.influx.connection import InfluxConnection
from streams.stores.store import Retention, Selection
from tests.services import require
from tests.streams.stores import samples
from tests.streams.stores.samples import DAY, SECOND, START, alert, fault, readings, waveform

pytestmark = pytest.mark.service


@pytest.fixture
def server(influx_url):
    with closing(InfluxConnection(influx_url)) as opened:
        yield opened


@pytest.fixture
def store(influx_url):
    with closing(open_store(influx_url)) as opened:
        yield opened


def rows(server, statement):
    return [row | series.tags for series in server.query(statement) for row in series.rows()]


def test_a_missing_database_is_created_only_for_writing(influx_url, server):
    with closing(open_store(influx_url, create=False)) as empty:
        assert empty.events() == empty.latest(Table.FEEDER) == []
    server.query(f"DROP DATABASE {server.database}")
    with pytest.raises(StoreError, match="no such database"):
        open_store(influx_url, create=False)

    with closing(open_store(influx_url)) as store:
        store.write(Results(events=[fault()]))
        assert store.events() == [fault()]


def test_a_database_that_vanishes_under_a_writer_is_made_again(store, server):
    store.write(Results(events=[fault(feeder="F1")]))
    server.query(f"DROP DATABASE {server.database}")
    store.write(Results(events=[fault()]))
    assert store.events() == [fault()]


def test_a_later_version_is_refused_and_left_alone(influx_url, store, server):
    server.write("registry", b"zeroseq version=3 0")
    with pytest.raises(StoreError, match="format version 3 and this release reads 2"):
        open_store(influx_url)
    assert rows(server, "SELECT version FROM registry.zeroseq")[0]["version"] == 3


def test_a_store_of_version_1_still_opens(influx_url, store, server):
    server.query('DROP MEASUREMENT "identity"')
    for entry in Path(__file__).with_name("version_1.lines").read_bytes().splitlines():
        policy, _, line = entry.partition(b" ")
        server.write(policy.decode(), line)
    server.write("registry", b"zeroseq version=1 0")
    with closing(open_store(influx_url)) as upgraded:
        samples.assert_holds_version_1(upgraded)
        assert upgraded.identity("") == ""
        samples.assert_takes_what_version_2_added(upgraded)
    assert rows(server, "SELECT version FROM registry.zeroseq")[0]["version"] == 2


def test_retention_is_set_can_be_changed_and_survives_reopening(influx_url, store, server):
    for retention in (Retention(), Retention(), Retention(recent_days=1, history_days=800)):
        store.retain(retention)
        open_store(influx_url).close()
        policies = rows(server, f"SHOW RETENTION POLICIES ON {server.database}")
        assert {policy["name"]: policy["duration"] for policy in policies} == {
            "autogen": "0s",
            "registry": "0s",
            "history": f"{retention.history_days * 24}h0m0s",
            "recent": f"{retention.recent_days * 24}h0m0s",
        }


def test_points_older_than_the_retention_are_warned_of_once(store, caplog):
    store.retain(Retention())
    for _ in range(2):
        store.write(Results(readings=[readings([0], start_us=DAY)]))
    assert caplog.text.count("older than the retention") == 1


def test_a_date_that_influxdb_cannot_hold_is_refused_in_plain_words(store):
    year_1 = -62_135_596_800 * SECOND
    for results in ([fault(start_us=year_1)], [], []), ([], [], [readings([0], start_us=year_1)]):
        with pytest.raises(StoreError, match="only the years 1678 to 2261"):
            store.write(Results(*results))


def test_a_point_that_the_server_rejects_is_an_error_not_worth_retrying(store, server):
    server.write("recent", f'feeder load_a="text" {START}000'.encode())
    with pytest.raises(StoreError, match="field type conflict") as refusal:
        store.write(Results(readings=[readings([1])]))
    assert not isinstance(refusal.value, StoreBusyError)


def test_any_name_comes_back_unchanged(store):
    @given(st.text("\\\"',= %5C\n#/é变\u2028\x00a", min_size=1, max_size=8))
    def check(name):
        event = fault(substation=name, feeder=name[::-1], summary=name)
        store.write(Results(events=[event]))
        only = Selection(substation=name, feeder=name[::-1])
        assert store.events(only) == [event]
        assert store.facts(only).places == [(name, name[::-1])]

    check()


def test_ordinary_names_are_their_own_tags(store, server):
    event = fault(substation="Main St, bay=2", feeder='"Ёлки" 50%')
    store.write(Results(events=[event]))
    (row,) = rows(server, "SELECT id, title FROM history.event GROUP BY *")
    assert (row["substation"], row["feeder"]) == ("Main St, bay=2", '"Ёлки" 50%')
    assert (row["id"], row["title"]) == (event.id, 'earth fault, "Ёлки" 50%, phase B')


def test_series_do_not_grow_with_events_and_no_string_passes_64_kb(store, server):
    events = [fault(start_us=START + n, ongoing=n % 2 == 0) for n in range(50)]
    alerts = [alert(start_us=START + n, changed_us=START + n) for n in range(50)]
    store.write(Results(events, alerts, [], [*map(waveform, events), waveform(fault(), 100_000)]))

    series = server.query("SELECT * FROM history./.*/ GROUP BY * LIMIT 1")
    assert len(series) == 4  # event, facts, alert, waveform
    assert rows(server, "SELECT count(id) FROM history.event")[0]["count"] == 50
    points = rows(server, "SELECT * FROM history.waveform")
    assert 50_000 < max(len(str(value)) for row in points for value in row.values()) < 64_000


def test_one_query_tells_an_alert_rule_what_is_active_now(store, server):
    now_us = int(time.time()) * SECOND
    old = {"start_us": now_us - 900 * DAY, "changed_us": now_us - 900 * DAY}
    cleared = old | {"changed_us": now_us - DAY, "status": Status.CLEARED}
    reports = [
        alert(feeder="standing", **old),
        alert(feeder="cleared", **cleared),
        alert(feeder="cleared", **old),
        alert(feeder="back", start_us=now_us - DAY, changed_us=now_us - DAY),
        alert(feeder="back", **cleared),
    ]
    store.write(Results(alerts=reports))

    query = "SELECT last(level) FROM history.alert GROUP BY substation, feeder, phase, rule"
    levels = {row["feeder"]: row["last"] for row in rows(server, query)}
    assert levels == {"standing": 1, "cleared": 0, "back": 1}


def test_results_held_through_an_outage_are_written_afterwards(tmp_path, monkeypatch):
    require(INFLUX)
    monkeypatch.setattr(connection, "RETRY_DELAYS_S", (0, 0))
    own, held = Influx(tmp_path, free_port()), Results(alerts=[alert()])
    try:
        own.start()
        own.wait()
        with closing(open_store(f"http://{own.address}/fleet")) as store:
            store.write(Results(events=[fault()]))
            own.stop()
            with pytest.raises(StoreBusyError, match="fleet: InfluxDB is not available"):
                store.write(held)
            own.start()
            own.wait()
            store.write(held)
            assert (store.events(), store.alerts()) == ([fault()], [alert()])
    finally:
        own.stop()


def level(server):
    (row,) = rows(server, "SELECT last(level) FROM history.alert GROUP BY *")
    return row["last"]


def test_grafana_sees_a_closure_through_a_replay_and_a_late_escalation(store, server):
    store.write(Results(alerts=[alert()]))
    desk.close(store, alert().id, "repaired", by='a "b" \\')
    for report in (alert(), alert(status=Status.ESCALATED, changed_us=START + DAY), alert()):
        assert level(server) == 0
        store.write(Results(alerts=[report]))
    assert level(server) == 0
    (row,) = rows(server, "SELECT outcome, closed_by FROM history.handling")
    assert (row["outcome"], row["closed_by"]) == ("repaired", 'a "b" \\')

    store.write(Results(alerts=[alert(start_us=START + 2 * DAY, changed_us=START + 2 * DAY)]))
    assert level(server) == 1


def test_grafana_sees_the_present_behind_an_alert_from_the_future(store, server):
    then_us = START + 9000 * DAY
    future = alert(start_us=then_us, changed_us=then_us + 1, status=Status.CLEARED)
    cleared = alert(changed_us=START + 1, status=Status.CLEARED)
    for report, expected in ((future, 0), (alert(), 1), (future, 1), (cleared, 0), (alert(), 0)):
        store.write(Results(alerts=[report]))
        assert level(server) == expected


def test_an_old_recording_neither_fires_nor_clears_a_rule_in_grafana(store, server):
    live = alert(rule=Rule.SUSTAINED_FAULT)
    old = replace(live, start_us=DAY, changed_us=DAY, recorded=True)
    store.write(Results(alerts=[old]))
    assert level(server) == 0
    over = replace(old, changed_us=START + 1, status=Status.CLEARED)
    store.write(Results(alerts=[live, over]))
    assert level(server) == 1


def test_grafana_sees_a_silence_only_while_it_stands(store, server):
    def silenced():
        marks = "SELECT sum(silenced) FROM history.alert WHERE time > now() GROUP BY *"
        return {row["rule"] for row in rows(server, marks) if row["sum"]}

    store.register([samples.NORTH])
    desk.silence(store, "north", 60, start_us=int(time.time()) * SECOND + DAY)
    made = desk.silence(store, "north", 60, rules=["coil_off_tune"])
    assert (silenced(), store.alerts()) == ({"coil_off_tune"}, [])
    desk.end_silence(store, made.id)
    assert silenced() == set()


def test_every_writer_can_tell_that_the_database_was_dropped(influx_url, store, server):
    with closing(open_store(influx_url)) as other:
        before = store.identity()
        assert other.identity(before) == before
        server.query(f"DROP DATABASE {server.database}")
        after = store.identity(before)
        assert other.identity(before) == other.identity(after) == after != before
