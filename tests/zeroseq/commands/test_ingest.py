import contextlib
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import dpkt
import numpy as np
import pytest

from processors.alerts import Rule
from processors.readings import Table
from streams.files.comtrade.writer import channel_name, write_comtrade
from streams.simulator import CreepingFault, EarthFault, History, Recording, random_network
from streams.site_file import site_toml
from streams.stores import open_store
from streams.stores.store import EVERYTHING
from tests.streams.live.loopback_pmu import SEND_CONFIG_2, START, STOP, LoopbackPmu
from tests.streams.live.synchrophasors import HEALTHY, START_US, Pmu, configuration, data, healthy
from tests.streams.loopback import serving
from zeroseq.cli import main

ROOT = Path(__file__).parents[3]


@pytest.fixture(autouse=True)
def _own_state_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "home"))


@contextlib.contextmanager
def running(*words):
    process = subprocess.Popen([sys.executable, "-m", "zeroseq", *map(str, words)])
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def finished(*words):
    with running(*words) as process:
        return process.wait(60)


def ask(location, question):
    with closing(open_store(str(location))) as store:
        return question(store)


def eventually(location, question, *processes):
    deadline = time.monotonic() + 120
    while not (answer := ask(location, question)):
        assert time.monotonic() < deadline
        assert all(process.poll() is None for process in processes)
        time.sleep(0.2)
    return answer


def raised(rule):
    return lambda store: [alert for alert in store.alerts() if alert.rule is rule]


def busbar_rows(store):
    return store.readings(Table.BUSBAR, EVERYTHING)


@pytest.fixture
def store(tmp_path):
    ask(tmp_path / "store.db", busbar_rows)
    return tmp_path / "store.db"


def creeping_fault(duration_s, frame_hz):
    """A simulated history, and its frames as a PMU sends them."""
    network = random_network(3, earthing="compensated", nominal_hz=50, feeders=4)
    fault = CreepingFault(start_s=2 * 3600, feeder="F2", phase="B", breakdown_s=9 * 3600)
    history = History(network, [fault], duration_s=duration_s, frame_hz=frame_hz)
    block = history.block()
    names = tuple(channel_name(channel) for channel in block.channels)
    pmu = Pmu(station=history.substation.id, names=names, polar=True)
    rows = zip(block.times_us, block.values, strict=True)
    frames = [data(pmu.measure(row), time_us=time_us) for time_us, row in rows]
    configured = [configuration(pmu, rate=-round(1 / frame_hz))]
    return history, configured, frames


def rows_through_a_dropped_connection(store, configured, frames, stream_id):
    """Of five seconds of frames, sent in odd pieces, cut in mid-frame and partly sent again."""
    first = {SEND_CONFIG_2: [[configured]], START: [[*frames[:120], frames[120][:31]]]}
    second = {SEND_CONFIG_2: [[configured]], START: [frames[110:]]}
    with (
        LoopbackPmu(first, second) as pmu,
        running("ingest", pmu.url, "--id", stream_id, "--store", store, "--silence", 1.5) as ingest,
    ):
        eventually(store, lambda s: any(len(r.times_us) == 5 for r in busbar_rows(s)), ingest)
        ingest.send_signal(signal.SIGTERM)
        assert ingest.wait(30) == 0
    assert pmu.commands == [SEND_CONFIG_2, START] * 2 + [STOP]
    [rows] = ask(store, busbar_rows)
    return rows


def test_a_pmus_stream_reaches_the_store_through_a_dropped_connection(store):
    rows = rows_through_a_dropped_connection(store, configuration(Pmu()), healthy(range(252)), 7)
    assert (rows.substation, list((rows.times_us - START_US) / 1e6)) == ("north", [*range(6)])
    np.testing.assert_allclose(rows.column("u1_v"), abs(HEALTHY[0]), rtol=1e-5)


def test_a_real_capture_reaches_the_store_through_a_dropped_connection(shared, store):
    with (shared / "formats/c37118/C37.118_1PMU_TCP.pcap").open("rb") as file:
        segments = [dpkt.ethernet.Ethernet(packet).ip.tcp for _, packet in dpkt.pcap.Reader(file)]
    configured, *frames = (each.data for each in segments if each.sport == 4712 and each.data)
    rows = rows_through_a_dropped_connection(store, configured, frames, 241)
    assert (rows.substation, list(rows.times_us // 10**6 - 1217606730)) == ("Blue PMU", [*range(6)])
    # The PMU's own positive sequence, which we work out from the three phases.
    np.testing.assert_allclose(rows.column("u1_v"), 100_044, atol=5)


def test_a_pmu_gone_silent_raises_an_alert_that_reaches_the_webhook(store, tmp_path):
    _, configured, frames = creeping_fault(duration_s=30, frame_hz=1)
    flags = "--store", store, "--state-dir", tmp_path / "state", "--silence", 0.5
    posted = []
    with (
        serving(lambda request: posted.append(request.body.decode()) or (200, None)) as webhook,
        LoopbackPmu({SEND_CONFIG_2: [configured], START: [frames]}, scheme="udp") as pmu,
        running("ingest", pmu.url, *flags, "--webhook", webhook) as ingest,
    ):
        [alert] = eventually(store, raised(Rule.STREAM_QUALITY), ingest)
        ingest.send_signal(signal.SIGINT)
        assert ingest.wait(30) == 0
    assert pmu.url in alert.message
    assert ["stream_quality" in body for body in posted] == [True]
    assert list((tmp_path / "state").glob("*.state"))


@pytest.mark.service
def test_a_creeping_fault_goes_from_a_pmu_through_kafka_and_a_worker_to_an_alert_in_influxdb(
    broker, prefix, influx_url, tmp_path
):
    history, configured, frames = creeping_fault(duration_s=8 * 3600, frame_hz=0.2)
    (tmp_path / "site.toml").write_text(site_toml([history.substation]))
    kafka = "--site", tmp_path / "site.toml", "--broker", broker, "--prefix", prefix
    with (
        LoopbackPmu({SEND_CONFIG_2: [configured], START: [frames]}) as pmu,
        running("worker", *kafka, "--store", influx_url, "--state-dir", tmp_path) as worker,
        running("ingest", pmu.url, *kafka) as ingest,
    ):
        [alert] = eventually(influx_url, raised(Rule.INCIPIENT_FAULT), worker, ingest)
        ingest.terminate()
        assert ingest.wait(30) == 0
    true_ohm = history.faults[0].resistance_ohm((alert.start_us - history.start_us) / 1e6)
    assert (alert.substation, alert.feeder, alert.phase) == (history.substation.id, "F2", "B")
    assert alert.resistance_ohm == pytest.approx(true_ohm, rel=0.25)
    assert true_ohm > 200e3


PROCESS_BUS = """
[[substation]]
id = "north"
channels = { ua = "F1 UA", ub = "F1 UB", uc = "F1 UC" }
feeder = [{ id = "F1" }, { id = "F2" }]
"""


def test_merging_units_on_an_interface_reach_the_store(store, tmp_path):
    isolated = ["unshare", "--net", "--map-root-user"]
    probe = [*isolated, "ip", "link", "add", "type", "veth"]
    if not shutil.which("unshare") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("a network namespace with a veth pair cannot be made here")
    script = [sys.executable, "-m", "tests.streams.live.sampled_values.veth_run"]
    (tmp_path / "site.toml").write_text(PROCESS_BUS)
    flags = ["--store", store, "--site", tmp_path / "site.toml"]
    subprocess.run([*isolated, *script, *flags], cwd=ROOT, check=True, timeout=120)
    feeders = ask(store, lambda s: s.readings(Table.FEEDER, EVERYTHING))
    assert [(rows.substation, rows.feeders) for rows in feeders] == [
        ("north", ("F1",)),
        ("north", ("F2",)),
    ]
    for rows in feeders:
        np.testing.assert_allclose(rows.column("load_a"), 100, rtol=0.001)
    assert not ask(store, lambda s: s.events())


def write_faults(folder, count):
    folder.mkdir()
    fault = EarthFault(start_s=0.25, feeder="F2", phase="C", resistance_ohm=300, duration_s=0.1)
    for number in range(count):
        start_us = 1_700_000_000_000_000 + number * 600_000_000
        recording = Recording(random_network(2), [fault], duration_s=0.8, start_us=start_us)
        write_comtrade(folder / f"{number}.cfg", recording.block(), "north")
    return folder


def test_a_folder_killed_midway_and_taken_again_gives_each_event_once(store, tmp_path):
    folder = write_faults(tmp_path / "in", 6)
    words = "ingest", folder, "--store", store, "--state-dir", tmp_path / "s", "--settle", 0.05
    with running(*words) as ingest:
        eventually(store, lambda s: s.events(), ingest)
    (folder / "bad.csv").write_text("no table here")
    assert finished(*words, "--once") == 1
    events = ask(store, lambda s: s.events())
    assert [(event.feeder, event.phase) for event in events] == [("F2", "C")] * 6
    assert len(ask(store, raised(Rule.RECURRING_FAULTS))) == 1
    assert len(list(folder.glob("rejected/*/bad.csv"))) == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (".", "either --store"),
        (". --store a.db --broker nowhere", "either --store"),
        ("missing --store a.db", "missing: not a folder"),
        ("127.0.0.1:4712 --store a.db", "nor tcp://HOST"),
        ("site.toml --store a.db", "a single file is for"),
        ("tcp://127.0.0.1:99999 --store a.db", "port 1 to 65535"),
        ("tcp://127.0.0.1:0 --store a.db --once", "--once is for a folder"),
        (". --store a.db --id 7", "--id is for a PMU"),
        (". --broker nowhere --webhook nowhere", "need --store"),
        ("sv://no-such-card --store a.db", "no such interface"),
        (". --store a.db --site site.toml --substation nroth", "'nroth'.*north"),
        (". --store a.db --site site.toml --substation nor", "no substation 'nor'"),
    ],
)
def test_a_wrong_address_or_flag_gets_one_line_and_creates_nothing(
    words, message, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    Path("site.toml").write_text('[[substation]]\nid = "north"\n')
    assert main(["ingest", *words.split()]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert re.search(message, line)
    assert [path.name for path in tmp_path.iterdir()] == ["site.toml"]
