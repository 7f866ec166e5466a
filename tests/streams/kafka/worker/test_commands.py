"""`replay`, `worker` and `reset-baseline` as a user runs them, on real Kafka and InfluxDB."""

import json
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from infra.stack.observer import Observer
from infra.stack.servers import free_port
from processors.blocks import EndOfRecording
from processors.readings import Table
from processors.site import Substation
from streams.files.comtrade.writer import write_comtrade
from streams.kafka.producer import Producer
from streams.kafka.wire import Message, encode
from streams.simulator import EarthFault, History, Recording, random_case, random_network
from streams.site_file import load_site, site_toml
from streams.stores.store import EVERYTHING
from tests.streams.kafka.blocks import by_feeder, shifted
from tests.streams.kafka.worker.cases import ODD_NAME
from tests.streams.loopback import serving
from zeroseq.cli import main

pytestmark = pytest.mark.service


def stored(store, capsys):
    capsys.readouterr()
    assert main(["events", "--store", store, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def analysed(rig, paths, capsys):
    store = str(rig.folder / "analysed.db")
    assert main(["analyze", *paths, "--site", str(rig.site_file), "--store", store]) == 0
    return stored(store, capsys)


def write_recordings(folder):
    """Strikes that recur on one substation, in files named against the order of time."""
    network = random_network(3, feeders=3, earthing="isolated", id="north")
    folder.mkdir()
    for n in range(6):
        block = random_case(n, "restriking", network=network).block()
        write_comtrade(folder / f"{9 - n}.cfg", shifted(block, n * 400_000_000), "north", 50)
    return network.nameplate


def test_replay_before_and_after_the_worker_starts_gives_what_analyze_gives(
    rig_for, tmp_path, capsys
):
    rig = rig_for([write_recordings(tmp_path / "files")])
    (tmp_path / "broken.cfg").write_text("not a recording")
    files = [str(tmp_path / "files")]
    assert main(["replay", str(tmp_path / "broken.cfg"), *files, *rig.flags]) == 1
    assert "broken.cfg" in capsys.readouterr().err
    worker, expected = rig.worker(checkpoint_s=3600), analysed(rig, files, capsys)
    assert len(expected["events"]) >= 6
    rig.drain(worker)
    assert stored(rig.store, capsys) == expected
    assert main(["replay", *files, *rig.flags]) == 0
    rig.drain(worker)
    assert stored(rig.store, capsys) == expected


def test_the_reference_cases_give_what_analyze_gives(rig_for, shared, capsys):
    folders = [shared / "cases/waveforms", shared / "cases/trends"]
    rig = rig_for([one for folder in folders for one in load_site(folder / "site.toml").values()])
    worker, paths = rig.worker().ready(), [str(folder) for folder in folders]
    assert main(["replay", *paths, *rig.flags]) == 0
    expected = analysed(rig, paths, capsys)
    assert len(expected["events"]) > 40
    assert len(expected["alerts"]) > 5
    rig.drain(worker)
    assert stored(rig.store, capsys) == expected


def test_bad_messages_are_set_aside_or_counted_and_the_worker_goes_on(rig_for):
    fault = EarthFault(start_s=5.5, feeder="F2", phase="B", resistance_ohm=500)
    network = random_network(5, feeders=3, earthing="isolated", id=ODD_NAME)
    blocks = list(Recording(network, [fault], duration_s=9, rate_hz=3200).blocks())
    rig, key, good = rig_for([network.nameplate]), ODD_NAME.encode(), encode(Message(blocks[0]))
    posted = []
    url = rig.enter_context(serving(lambda request: (posted.append(request.json) or 204, None)))
    worker = rig.worker("--webhook", url).ready()
    oversized = replace(blocks[0], values=np.tile(blocks[0].values, (10, 1)))
    bad = {
        "not a zeroseq message": (None, b"\xff\x00garbage"),
        "malformed": (key, good[:1000]),
        "unknown version 9": (key, b"ZS\x09" + good[3:]),
        "unknown substation": (b"nowhere", good),
        "oversized": (key, encode(Message(oversized))),
        "wild clock": (key, encode(Message(replace(by_feeder(blocks[0])["F3"], start_us=0)))),
    }
    rig.send_raw(bad.values())
    by_feeder_with_nan = [part for block in blocks for part in by_feeder(block).values()]
    by_feeder_with_nan[5].values[:] = np.nan
    with Producer(rig.broker, rig.prefix) as producer:
        for item in [*by_feeder_with_nan, EndOfRecording()]:
            producer.send(ODD_NAME, item)
    rig.drain(worker)

    reasons = sorted(rig.dead_letter_reasons())
    assert [r[: len(s)] for r, s in zip(reasons, sorted(bad), strict=True)] == sorted(bad)
    store = rig.open_store()
    quality = {rows.feeders[0]: rows for rows in store.readings(Table.STREAM, EVERYTHING)}
    assert quality["bus"].column("rejected").sum() == 3
    assert np.nanmin(quality["F1"].column("completeness_percent")) < 90
    assert np.nanmin(quality["F2"].column("completeness_percent")) == 100
    faults = [e for e in store.events() if e.kind == "earth_fault"]
    assert [(e.substation, e.feeder, e.phase) for e in faults] == [(ODD_NAME, "F2", "B")]
    assert ("stream_quality", "F3") in {(alert.rule, alert.feeder) for alert in store.alerts()}
    worker.until(lambda: any(body["rule"] == "sustained_fault" for body in posted))
    assert worker.metric("zeroseq_dead_letters_total") == len(bad)
    assert (worker.get("/health")[0], worker.health()["problems"]) == (200, [])
    assert worker.stop() == 0
    assert "Traceback" not in worker.log


def test_a_short_live_stream_is_flushed_and_a_reset_reaches_its_busbar(rig_for):
    network = random_network(1, feeders=3, id="north")
    history = History(network, duration_s=3, frame_hz=1, start_us=int(time.time()) * 1_000_000)
    rig = rig_for([network.nameplate])
    worker, store = rig.worker().ready(), rig.open_store()
    assert [substation.id for substation in store.substations()] == ["north"]
    with Producer(rig.broker, rig.prefix) as producer:
        producer.send("north", history.block())
    worker.until(lambda: store.latest(Table.BUSBAR))
    assert main(["reset-baseline", "--substation", "north", "--feeder", "F9", *rig.flags]) == 1
    assert main(["reset-baseline", "--substation", "north", "--feeder", "F2", *rig.flags]) == 0
    worker.until(store.events)
    worker.until(lambda: "caught up" in worker.log)
    assert [(event.kind, event.feeder) for event in store.events()] == [("baseline_reset", "F2")]


def test_a_worker_that_kafka_turns_away_says_why_and_exits(rig_for):
    worker = rig_for([Substation(id="north")]).worker("--session-timeout", 0.5)
    assert worker.process.wait(120) == 1
    assert "InvalidSessionTimeout" in worker.log.splitlines()[-1]
    assert "Traceback" not in worker.log


def test_a_worker_whose_results_are_refused_exits_and_commits_nothing(rig_for):
    history = History(random_network(1, feeders=3, id="north"), duration_s=600)
    rig, refusing = rig_for([history.substation]), threading.Event()

    def influx(request):
        if refusing.is_set():
            return 401, {"error": "the token has expired"}
        return (200, {"results": [{}]}) if request.path == "/query" else (204, None)

    url = rig.enter_context(serving(influx, headers={"X-Influxdb-Version": "1.8"}))
    worker = rig.worker("--store", f"{url}/fleet").ready()
    refusing.set()
    with Producer(rig.broker, rig.prefix) as producer:
        producer.send("north", history.block())
    assert worker.process.wait(120) == 1
    assert "the token has expired" in worker.log.splitlines()[-1]
    assert rig.observer.uncommitted() >= 1


def test_a_broker_that_is_not_there_gets_one_line(capsys):
    address = f"127.0.0.1:{free_port()}"
    assert main(["reset-baseline", "--substation", "north", "--broker", address]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert f"cannot reach Kafka at {address}" in line


def test_a_reset_under_a_prefix_that_no_worker_has_used_is_refused(broker, prefix, capsys):
    words = ["reset-baseline", "--substation", "north", "--broker", broker, "--prefix", prefix]

    assert main(words) == 1
    assert "no worker has run" in capsys.readouterr().err


def test_ingest_leaves_a_file_whose_substation_workers_would_not_know_and_takes_the_next(
    broker, prefix, tmp_path, caplog
):
    (inbox := tmp_path / "inbox").mkdir()
    block, observer = Recording(random_network(1), duration_s=0.2).block(), Observer(broker, prefix)
    write_comtrade(inbox / "a.cfg", block, "south")
    write_comtrade(inbox / "b.cfg", shifted(block, 60_000_000), "north")

    def sent():
        return {record.key for record in observer.read(observer.topics.measurements)}

    site = tmp_path / "site.toml"
    words = ["ingest", inbox, "--once", "--settle", "0.1", "--site", site]
    words = [*map(str, words), "--broker", broker, "--prefix", prefix]

    site.write_text(site_toml([Substation(id="north"), Substation(id="east")]))
    assert main(words) == 1
    assert "no substation 'south'" in caplog.text
    assert sent() == {b"north"}

    site.write_text(site_toml([Substation(id="south")]))
    assert main(words) == 0
    assert sent() == {b"north", b"south"}
