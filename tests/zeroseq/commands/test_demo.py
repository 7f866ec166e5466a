import io
from contextlib import closing, redirect_stdout
from dataclasses import replace

import pytest

from processors.alerts import Rule
from processors.events import EventKind
from processors.readings import Table
from processors.site import Substation
from streams.simulator import Fleet, demo_fleet
from streams.stores import open_store
from streams.stores.store import EVERYTHING
from zeroseq.cli import main
from zeroseq.commands import demo

pytestmark = pytest.mark.xdist_group("demo")  # Or each process would run it.

END_US = 1_773_478_800_000_000


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    flags = ["--store", str(folder / "demo.db"), "--report", str(folder / "demo.html")]
    with redirect_stdout(io.StringIO()) as output:
        assert main(["demo", *flags, "--end", "2026-03-14T09:00Z"]) == 0
    with closing(open_store(str(folder / "demo.db"))) as store:
        yield store, output.getvalue(), (folder / "demo.html").read_text(encoding="utf-8")


def test_each_fault_is_named_hours_before_it_breaks_down_and_no_healthy_feeder_is(ran):
    store, output, _ = ran
    warnings = [alert for alert in store.alerts() if alert.rule is Rule.INCIPIENT_FAULT]
    named_us = {(a.substation, a.feeder, a.phase): a.start_us for a in reversed(warnings)}
    for history, fault in demo_fleet(END_US).faults():
        raised_us = named_us.pop((history.substation.id, fault.feeder, fault.phase))
        assert history.time_us(fault.start_s) < raised_us
        assert raised_us < history.time_us(fault.breakdown_s - 6 * 3600)
    assert not named_us
    assert "missed" not in output
    assert "Warnings with no fault behind them: 0" in output


def test_every_rule_has_an_alert_standing_at_the_end(ran):
    assert {alert.rule for alert in ran[0].alerts(active_only=True)} == set(Rule)


def test_arcing_faults_keep_their_waveform_and_their_ringing(ran):
    store = ran[0]
    arcs = [event for event in store.events(kinds=[EventKind.EARTH_FAULT]) if event.arcing]
    assert len(arcs) >= 8
    assert all(store.waveform(event.id) and event.subharmonic_hz for event in arcs)


def test_both_the_output_and_the_report_say_that_it_is_simulated(ran):
    _, output, report = ran
    assert "this data is simulated" in output
    assert "simulated data" in report
    assert "Forest Edge" in report


@pytest.fixture
def small_demo(tmp_path, monkeypatch):
    """Runs an hour of one substation, as if at a later time of day on each call."""

    def run(minutes_later, *flags):
        def fleet(end_us):
            station = demo_fleet(end_us or END_US + minutes_later * 60_000_000).stations[0]
            history = replace(station.history, duration_s=3600)
            return Fleet([replace(station, history=history, recordings=())])

        monkeypatch.setattr(demo, "demo_fleet", fleet)
        assert main(["demo", *flags]) == 0
        with closing(open_store(flags[-1] if flags else "zeroseq-demo.db")) as store:
            (rows,) = store.readings(Table.BUSBAR, EVERYTHING)
            return rows.times_us.tolist(), [s.id for s in store.substations()]

    monkeypatch.chdir(tmp_path)
    return run


def test_a_second_run_replaces_the_demo_s_own_store(small_demo):
    (first_us, _), (second_us, _) = small_demo(0), small_demo(7)
    assert second_us == [time_us + 420_000_000 for time_us in first_us]


def test_a_second_run_into_a_user_s_store_adds_nothing(small_demo):
    assert small_demo(0, "--store", "mine.db") == small_demo(7, "--store", "mine.db")


def test_the_demo_s_own_store_is_kept_once_it_holds_something_else(small_demo):
    with closing(open_store("zeroseq-demo.db")) as store:
        store.register([Substation(id="real")])
    assert "real" in small_demo(0)[1]
