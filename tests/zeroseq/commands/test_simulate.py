import json
import signal
import subprocess
import sys
import time
from contextlib import closing

import pytest

from processors.readings import Table
from streams.documents import document
from streams.site_file import load_site
from streams.stores import open_store
from tests.streams.kafka.worker.rig import Rig
from zeroseq.cli import main

START = ["--start", "2026-03-14T00:00Z"]
CREEPING = ["--scenario", "creeping", "--substations", "1", "--duration", "8h", *START]

SITE = """
[[substation]]
id = "Nørth/1, \\"old\\""
nominal_kv = 22
earthing = "isolated"
channels = { ua = "Va", ub = "Vb", uc = "Vc" }

[[substation.feeder]]
id = "west, 2"
capacitive_a = 4
length_km = 25
channels = { ir = "Bay 1 Io" }
point = [{ id = "gate", distance_km = 0 }, { id = "mill", distance_km = 9 }]

[[substation.feeder]]
id = "東"
capacitive_a = 9

[[substation.feeder]]
id = "bare"
"""


def simulate(*flags):
    return main(["simulate", *map(str, flags)])


def analysed(folder, capsys):
    capsys.readouterr()
    assert main(["analyze", str(folder), "--site", str(folder / "site.toml"), "--json"]) == 0
    truth = json.loads((folder / "truth.json").read_text(encoding="utf-8"))
    return json.loads(capsys.readouterr().out)["recordings"], truth["substations"]


def stored_alerts(location):
    with closing(open_store(str(location))) as store:
        return [document(alert) for alert in store.alerts()]


def test_written_recordings_are_analysed_as_their_truth_says(tmp_path, capsys):
    assert simulate("--out", tmp_path, "--scenario", "resistive", "--substations", 2) == 0
    for result, truth in zip(*analysed(tmp_path, capsys), strict=True):
        (found,), (fault,) = result["events"], truth["recordings"][0]["events"]
        assert result["substation"] == truth["id"]
        assert (found["feeder"], found["phase"]) == (fault["feeder"], fault["phase"])
        assert found["resistance_ohm"] == pytest.approx(fault["resistance_ohm"], rel=0.15)


def test_written_phasors_name_the_fault_before_it_breaks_down(tmp_path, capsys):
    assert simulate("--out", tmp_path, *CREEPING) == 0
    (result,), (truth,) = analysed(tmp_path, capsys)
    (fault,) = truth["phasors"]["changes"]
    (alert,) = (a for a in result["alerts"] if a["rule"] == "incipient_fault")
    assert (fault["kind"], fault["repaired_s"]) == ("creeping_fault", None)
    assert (alert["feeder"], alert["phase"]) == (fault["feeder"], fault["phase"])
    assert fault["start_s"] < alert["start_s"] < fault["breakdown_s"] - 3600


@pytest.mark.parametrize("flags", [["resistive"], ["standing", "--duration", "3h"]])
def test_a_user_s_site_is_simulated_under_its_own_odd_names(tmp_path, capsys, flags):
    (tmp_path / "my.toml").write_text(SITE, encoding="utf-8")
    out = tmp_path / "out"
    assert simulate("--site", tmp_path / "my.toml", "--out", out, "--scenario", *flags) == 0
    (result,), (truth,) = analysed(out, capsys)
    (fault,) = truth["phasors"]["changes"] if truth["phasors"] else truth["recordings"][0]["events"]
    assert result["substation"] == 'Nørth/1, "old"'
    assert [*result["alerts"], *result["events"]][0]["feeder"] == fault["feeder"]


def test_the_site_file_alone_describes_the_fleet_that_the_same_flags_send(tmp_path):
    flags = ["--substations", 2, "--seed", 5, "--duration", "10m"]
    assert simulate(*flags, "--write-site", tmp_path / "site.toml") == 0
    assert simulate(*flags, "--write-site", tmp_path / "site.toml") == 0
    assert simulate(*flags, "--store", tmp_path / "fleet.db") == 0
    with closing(open_store(str(tmp_path / "fleet.db"))) as store:
        assert store.substations() == list(load_site(tmp_path / "site.toml").values())
        ages_s = [time.time() - rows.times_us[0] / 1e6 for rows in store.latest(Table.BUSBAR)]
    assert ages_s == pytest.approx([30, 30], abs=30)


def test_an_endless_run_keeps_its_results_current_and_stops_cleanly(tmp_path):
    path = tmp_path / "fleet.db"
    flags = ["--realtime", "--backfill", "60s", "--frame-rate", "5", "--substations", "1"]
    command = [sys.executable, "-m", "zeroseq", "simulate", *flags, "--store", path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline().startswith(b"Sending 1 simulated substation,")
            started_us, rows = time.time() * 1e6, []
            with closing(open_store(str(path))) as store:
                while not (rows and rows[0].times_us[0] > started_us):
                    assert time.time() * 1e6 < started_us + 60e6
                    time.sleep(0.2)
                    rows = store.latest(Table.BUSBAR)
            assert rows[0].times_us[0] < time.time() * 1e6
        finally:
            process.send_signal(signal.SIGTERM)
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_a_user_s_files_are_never_overwritten(tmp_path, capsys):
    mine = tmp_path / "site.toml"
    mine.write_text(SITE, encoding="utf-8")
    assert (simulate("--write-site", mine), simulate("--out", tmp_path)) == (1, 1)
    assert capsys.readouterr().err.count("\n") == 2
    assert (list(tmp_path.iterdir()), mine.read_text(encoding="utf-8")) == ([mine], SITE)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "give one of"),
        ("--out a --store b", "give one of"),
        ("--out a --realtime", "no --out"),
        ("--store b --backfill 1d", "needs --realtime"),
        ("--store b --realtime --scenario tree", "needs a duration"),
        ("--out a --site c --substations 2", "leave out"),
        ("--out a --scenario healthy --duration 1d", "holds at most 312 s"),
        ("--out a --scenario coil_step --earthing isolated", "needs compensated earthing"),
    ],
)
def test_flags_that_do_not_go_together_get_one_line(tmp_path, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(tmp_path)
    assert simulate(*flags.split()) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    "flags", ["--duration soon", "--substations 0", "--frame-rate nan", "--start yesterday"]
)
def test_a_bad_value_is_named(capsys, flags):
    with pytest.raises(SystemExit):
        simulate(*flags.split())
    assert f"'{flags.split()[1]}' is not a" in capsys.readouterr().err


@pytest.mark.service
def test_through_kafka_a_fleet_gives_the_same_as_embedded(tmp_path, broker, prefix, influx_url):
    flags = ["--substations", 1, "--duration", "2d", "--frame-rate", 0.1, *START]
    site, embedded = tmp_path / "fleet.toml", tmp_path / "fleet.db"
    assert simulate(*flags, "--store", embedded, "--write-site", site) == 0
    assert simulate(*flags, "--broker", broker, "--prefix", prefix) == 0
    with Rig(tmp_path, broker, prefix, influx_url, load_site(site).values()) as rig:
        rig.drain(rig.worker())
        with closing(open_store(str(embedded))) as store:
            assert [e.id for e in rig.open_store().events()] == [e.id for e in store.events()]
    assert stored_alerts(influx_url) == stored_alerts(embedded) != []
