"""The same mishaps through real Kafka and InfluxDB, and through the `ingest` command."""

import math
import signal
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from processors.alerts import Outcome, Rule
from processors.blocks import EndOfRecording, PhasorBlock
from processors.events import EventKind
from processors.units import DAY_US, HOUR_S, SECOND_US
from streams.files.comtrade.writer import channel_name
from streams.kafka.producer import Producer
from streams.operator import desk
from streams.site_file import site_toml
from streams.stores import open_store
from streams.stores.store import Selection
from tests.streams.kafka.blocks import by_feeder
from tests.streams.kafka.outsider import message_of
from tests.streams.kafka.worker.rig import Rig
from tests.streams.live.loopback_pmu import SEND_CONFIG_2, START, LoopbackPmu
from tests.streams.live.synchrophasors import Pmu, configuration, data
from tests.streams.mishaps.runners import NORTH, SOLID_OHM, frames, relay_record
from tests.streams.notifications.receivers import wait_until, webhook_server
from tests.zeroseq.commands.test_ingest import running
from zeroseq.cli import main


def seconds(start_us, span, faulted=(), error_s=0):
    for second in span:
        source = frames(SOLID_OHM if second in faulted else math.inf)
        times_us = np.array([start_us + (second + error_s) * SECOND_US])
        yield PhasorBlock(times_us, source.channels, source.values[second][None])


def alerts(store, rule, substation=None, **options):
    found = store.alerts(Selection(substation=substation), **options)
    return [alert for alert in found if alert.rule is rule]


@pytest.mark.service
def test_no_mishap_of_time_blinds_a_worker_fed_by_another_client(
    tmp_path, broker, prefix, influx_url, monkeypatch
):
    monkeypatch.setenv("ZEROSEQ_KAFKA_PARTITIONS", "2")
    names = ["misdated", "ahead", "back", "recorded", "late"]
    site = [replace(NORTH, id=id, alignment_wait_s=8 if id == "late" else None) for id in names]
    start_us, fault = (int(time.time()) - 200) * SECOND_US, range(50, 150)
    with (
        Rig(tmp_path, broker, prefix, influx_url, site) as rig,
        webhook_server() as hook,
        Producer(broker, prefix, recorded=True) as relays,
    ):
        worker, store = rig.worker("--webhook", hook.url).ready(), rig.open_store()

        def live(id, span, error_s=0):
            parts = [
                p for b in seconds(start_us, span, fault, error_s) for p in by_feeder(b).values()
            ]
            if id == "late":
                parts.sort(key=lambda p: p.start_us + 5 * SECOND_US * (len(p.channels) > 2))
            rig.outsider.send([(id.encode(), message_of(part)) for part in parts])

        def record(id, block):
            relays.send(id, block)
            relays.send(id, EndOfRecording())
            relays.flush()

        for id in names[:4]:
            live(id, range(30))
        record("misdated", relay_record(start_us + 3650 * DAY_US))
        live("misdated", range(30, 200))
        live("ahead", range(30, 36), HOUR_S)
        live("ahead", range(36, 200))
        live("back", range(30, 200), -HOUR_S)
        record("recorded", relay_record(start_us - 200 * DAY_US))
        live("recorded", range(30, 70))
        record("recorded", relay_record(start_us + 49 * SECOND_US))
        record("recorded", relay_record(start_us - DAY_US // 2, lasts_s=1.2))
        live("recorded", range(70, 200))
        live("late", range(200))

        def posts(id):
            own = [post for post in hook.taken if post["substation"] == id]
            return [post["status"] for post in own if post["rule"] == "sustained_fault"]

        worker.until(lambda: all("cleared" in posts(id) for id in names))
        rig.drain(worker)
        for id in names:
            faults = store.events(Selection(substation=id), [EventKind.EARTH_FAULT])
            (whole,) = (event for event in faults if event.duration_s > 10)
            assert (whole.feeder, whole.duration_s) == ("F2", pytest.approx(100, abs=2)), id
            assert len(faults) == {"misdated": 2, "recorded": 3}.get(id, 1), id
            assert posts(id) == ["raised", "cleared"], id
            told = [a.message for a in alerts(store, Rule.STREAM_QUALITY, id, active_only=True)]
            assert ["set back" in each for each in told] == [True] * (id in ("ahead", "back")), id


def test_a_running_ingest_follows_its_clock_its_site_file_and_its_operators(tmp_path):
    start_us, site_file = (int(time.time()) - 100) * SECOND_US, tmp_path / "site.toml"
    blocks = [
        *seconds(start_us, range(20)),
        *seconds(start_us, range(20, 60), range(30, 60), -HOUR_S),
    ]
    pmu = Pmu(station="north", names=tuple(map(channel_name, blocks[0].channels)), polar=True)
    sent = [data(pmu.measure(block.values[0]), time_us=block.start_us) for block in blocks]
    site_file.write_text(site_toml([NORTH]))
    path = str(tmp_path / "store.db")
    flags = "--store", path, "--site", site_file, "--state-dir", tmp_path / "state"
    with (
        closing(open_store(path)) as store,
        LoopbackPmu({SEND_CONFIG_2: [[configuration(pmu, rate=1)]], START: [sent]}) as device,
        running("ingest", device.url, *flags) as ingest,
    ):

        def standing(rule=Rule.SUSTAINED_FAULT):
            assert ingest.poll() is None
            return alerts(store, rule, active_only=True)

        wait_until(standing, 60)
        assert "set back by 60 min" in standing(Rule.STREAM_QUALITY)[0].message

        f1, f2, f3 = NORTH.feeders
        renamed = replace(NORTH, feeders=(f1, replace(f2, id="F7", formerly="F2"), f3))
        site_file.write_text(site_toml([renamed]))
        wait_until(lambda: [alert.feeder for alert in standing()] == ["F7"])

        desk.close(store, standing()[0].id, Outcome.PLANNED_WORK)
        assert main(["reset-baseline", "--substation", "north", "--store", path]) == 0
        wait_until(lambda: store.events(kinds=[EventKind.BASELINE_RESET]))
        ingest.send_signal(signal.SIGTERM)
        assert ingest.wait(30) == 0
        assert not alerts(store, Rule.SUSTAINED_FAULT, active_only=True)
