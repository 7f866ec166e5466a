from contextlib import closing
from dataclasses import replace

import pytest

from processors.blocks import EndOfRecording
from processors.errors import StateError
from processors.readings import Table
from streams.errors import StoreBusyError
from streams.service import courier, service
from streams.service.service import Service
from streams.simulator import random_case
from streams.stores import open_store
from streams.stores.store import EVERYTHING
from tests.processors.runs import events_of, piece
from tests.streams.mishaps.runners import NORTH, SOLID_OHM, frames, relay_record

SITE = {"north": NORTH}


class Outage:
    """Stands in front of a real store."""

    down = False

    def open(self, location):
        self._store = open_store(location)
        return self

    def __getattr__(self, name):
        if self.down and name != "close":
            raise StoreBusyError("the store is down")
        return getattr(self._store, name)


@pytest.fixture
def outage(monkeypatch):
    monkeypatch.setattr(courier, "open_store", (front := Outage()).open)
    monkeypatch.setattr(courier, "_RETRY_S", 0.01)
    return front


@pytest.fixture
def start(tmp_path):
    def make(site=SITE, tell=lambda _: None, **options):
        path, state_dir = str(tmp_path / "store.db"), tmp_path / "state"
        return closing(Service(site, path, tell, state_dir=state_dir, **options))

    return make


@pytest.fixture
def ask(tmp_path):
    def answer(question):
        with closing(open_store(str(tmp_path / "store.db"))) as store:
            return question(store)

    return answer


def fault(sink):
    for row in range(10):
        sink.send("north", piece(frames(SOLID_OHM), row, row + 1))


def active(store):
    return [(alert.substation, alert.rule) for alert in store.alerts(active_only=True)]


def test_a_restart_in_the_middle_of_a_fault_changes_nothing(start, ask):
    recording = random_case(1, "restriking", rate_hz=2000)
    block, id = recording.block(), recording.substation.id
    for items in ([piece(block, 0, 1500)], [piece(block, 1500, None), EndOfRecording()]):
        with start({id: recording.substation}) as sink:
            for item in items:
                sink.send(id, item)
    assert ask(lambda store: store.events()) == events_of(recording) != []


def test_with_the_store_down_alerts_go_out_and_no_state_is_saved_ahead(
    outage, start, ask, tmp_path
):
    told, safe = [], []
    with start(tell=told.extend) as sink:
        outage.down = True
        fault(sink)
        sink.when_safe(lambda: safe.append(True))
        assert [alert.rule for alert in told] == ["sustained_fault"]
        assert (safe, list((tmp_path / "state").iterdir())) == ([], [])
        outage.down = False
    assert (safe, ask(active)) == ([True], [("north", "sustained_fault")])


def test_a_long_outage_costs_the_oldest_rows_and_never_an_alert(outage, start, ask, monkeypatch):
    monkeypatch.setattr(service, "MOST_HELD_READINGS", 8)
    with start() as sink:
        outage.down = True
        fault(sink)
        outage.down = False
    (rows,) = ask(lambda store: store.readings(Table.BUSBAR, EVERYTHING))
    assert (len(rows.times_us) < 9, rows.times_us[-1]) == (True, frames(SOLID_OHM).times_us[8])
    assert ask(active) == [("north", "sustained_fault")]


def test_a_deleted_store_gets_its_substations_and_standing_alerts_again(start, ask, tmp_path):
    with start() as sink:
        fault(sink)
        sink.flush()
        for path in tmp_path.glob("store.db*"):
            path.unlink()
    assert sorted(ask(active)) == [("north", "stream_quality"), ("north", "sustained_fault")]
    assert [each.id for each in ask(lambda store: store.substations())] == ["north"]


@pytest.mark.parametrize("restarted", [False, True])
def test_a_substation_that_leaves_the_site_file_leaves_the_fleet(start, ask, restarted):
    others = {"south": replace(NORTH, id="south")}
    with start() as sink:
        fault(sink)
        if not restarted:
            sink.follow_site(others)
    with start(others):
        assert ask(active) == []
    assert [each.id for each in ask(lambda store: store.substations())] == ["south"]


def test_what_is_taken_out_of_a_site_entry_leaves_the_store_too(start, ask):
    own = replace(NORTH.thresholds, incipient_resistance_ohm=100e3)
    with start({"north": replace(NORTH, recordings_only=True, thresholds=own)}) as sink:
        sink.follow_site(SITE)
    assert ask(lambda store: store.substations()) == [NORTH]


def test_a_substation_that_was_never_in_the_site_file_is_not_retired(start, ask):
    others = {"south": replace(NORTH, id="south")}
    with start(others) as sink:
        sink.add(NORTH)
        fault(sink)
    with start(others):
        assert ask(active) == [("north", "sustained_fault")]


def test_a_folder_does_not_clear_the_alerts_of_a_live_source(start, ask, tmp_path):
    with start() as sink:
        fault(sink)
    with closing(Service(SITE, str(tmp_path / "store.db"), print, recorded=True)) as files:
        files.send("north", relay_record(frames(SOLID_OHM).start_us, lasts_s=0.1))
        files.send("north", EndOfRecording())
        files.tend()
    assert ask(active) == [("north", "sustained_fault")]


def test_a_damaged_state_file_is_named_and_left_alone(start, tmp_path):
    with start() as sink:
        fault(sink)
    (path,) = (tmp_path / "state").iterdir()
    path.write_bytes(b"\x01junk")
    with pytest.raises(StateError, match=path.name):
        start()
    assert path.read_bytes() == b"\x01junk"
