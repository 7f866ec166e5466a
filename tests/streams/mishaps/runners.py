"""One simulated substation behind a worker's busbar or `ingest --store`, by a clock that we turn.

Both write to a real SQLite store. The ingest is fed C37.118 frames, and takes recordings as a
second program on the same store would.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from processors.alerts import Rule
from processors.blocks import EndOfRecording, PhasorBlock
from processors.events import EventKind
from processors.monitoring.orphans import orphans
from processors.results import Results
from processors.units import SECOND_US
from streams.files.comtrade.writer import channel_name
from streams.kafka import wire
from streams.kafka.worker.busbars.busbar import WorkerBusbar
from streams.live.batches import Problems
from streams.live.c37118.decoder import PhasorDecoder
from streams.live.destination import Destination
from streams.live.feed import SILENCE_S, Feed
from streams.operator.orders import Orders
from streams.service.service import Service
from streams.simulator import EarthFault, History, Recording, StandingFault, random_network
from streams.stores import open_store
from streams.stores.present import is_about_the_past
from tests.streams.kafka.blocks import by_feeder
from tests.streams.live.synchrophasors import Pmu, configuration, data

START_US = 1_790_000_000 * SECOND_US
NETWORK = random_network(5, feeders=3, earthing="isolated", id="north", nominal_hz=50)
NORTH = NETWORK.nameplate
SOLID_OHM = 100.0


@cache
def frames(resistance_ohm):
    """Ten minutes of the network with that resistance on phase B of F2."""
    fault = StandingFault(start_s=0, feeder="F2", phase="B", initial_ohm=resistance_ohm)
    changes = [fault] if math.isfinite(resistance_ohm) else []
    return History(NETWORK, changes, duration_s=600, frame_hz=1).block()


@cache
def _record(onset_s, lasts_s, feeder):
    fault = EarthFault(
        start_s=onset_s, feeder=feeder, phase="B", resistance_ohm=SOLID_OHM, duration_s=lasts_s
    )
    return Recording(NETWORK, [fault], duration_s=2.5, rate_hz=1000).block()


def relay_record(start_us, onset_s=0.5, lasts_s=math.inf, feeder="F2"):
    return replace(_record(onset_s, lasts_s, feeder), start_us=start_us, recorded=True)


@dataclass
class WallClock:
    now_us: int


class Runner:
    """`error_s` is how far ahead the devices' clock is. `paged` is what an operator was sent."""

    def __init__(self, clock, folder):
        self.clock, self.folder, self.substation = clock, folder, NORTH
        self.store = open_store(str(folder / "store.db"))
        self.error_s, self.paged, self.names, self._row = 0, [], {}, 0
        self._start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stop()
        self.store.close()

    @property
    def device_us(self):
        return self.clock.now_us + self.error_s * SECOND_US

    def stream(self, seconds, resistance_ohm=math.inf, step_s=1):
        """`names` says what feeders are called on the way; None leaves one out."""
        source = frames(resistance_ohm)
        named = [(n, self.names.get(c.feeder, c.feeder)) for n, c in enumerate(source.channels)]
        columns = [n for n, name in named if name]
        channels = tuple(replace(source.channels[n], feeder=name) for n, name in named if name)
        for _ in range(seconds // step_s):
            self.clock.now_us += step_s * SECOND_US
            self._row = (self._row + 1) % len(source.values)
            values = source.values[self._row, columns][None]
            self._send_live(PhasorBlock(np.array([self.device_us]), channels, values))
        return self

    def wait(self, seconds):
        for _ in range(seconds):
            self.clock.now_us += SECOND_US
            self._idle()
        return self

    def restart(self, substation=None, *, lose_state=False):
        self._stop()
        self.substation = substation or self.substation
        if lose_state:
            self._lose_state()
        self._start()
        return self

    def tell(self, alerts):
        self.paged += [a for a in alerts if not is_about_the_past(a, self.clock.now_us)]

    def pages(self, rule=Rule.SUSTAINED_FAULT):
        return [alert.status for alert in self.paged if alert.rule is rule]

    def standing(self, rule):
        self.settle()
        return [alert for alert in self.store.alerts(active_only=True) if alert.rule is rule]

    def troubles(self):
        return [alert.message for alert in self.standing(Rule.STREAM_QUALITY)]

    def faults(self):
        self.settle()
        return self.store.events(kinds=[EventKind.EARTH_FAULT])


class Worker(Runner):
    """Each feeder's device sends its own messages."""

    saved, offset = None, -1

    def record(self, block):
        for item in (block, EndOfRecording()):
            self.append(wire.Message(item, abs(block.start_us), recorded=True))
        return self

    def reload(self, substation):
        return self.restart(substation)

    def append(self, message):
        self.offset += 1
        assert self.busbar.advance_to(self.offset, self.clock.now_us)
        results, _ = self.busbar.take(wire.decode(wire.encode(message)), self.clock.now_us / 1e6)
        self._write(results)

    def settle(self):
        """What the worker around the busbar does every few seconds."""
        for act in self._orders.poll():
            self.append(wire.Message(act.order))
        self.store.write(self._unwritten)
        self._unwritten = Results()
        own = [a for a in self.store.alerts(active_only=True) if a.substation == self.substation.id]
        own = filter(self.busbar.may_have_raised, own)
        if lost := orphans(own, self.busbar.standing_alerts(), self.clock.now_us):
            self.store.write(Results(alerts=lost))

    def _start(self):
        self._orders, self._unwritten = Orders(self.store), Results()
        self.store.register([self.substation])
        self.busbar = WorkerBusbar(self.substation, self.saved, self.clock.now_us / 1e6)
        self._write(self.busbar.follow_site(self.clock.now_us / 1e6))

    def _stop(self):
        self.saved = self.busbar.save()[1]
        self.store.write(self._unwritten)

    def _lose_state(self):
        self.saved = None

    def _write(self, results):
        self.tell(results.alerts)
        self._unwritten.extend(results)

    def _send_live(self, block):
        for part in by_feeder(block).values():
            self.append(wire.Message(part))
        self._idle()

    def _idle(self):
        if note := self.busbar.note_due(self.clock.now_us / 1e6, 0):
            self.append(wire.Message(note))


class Ingest(Runner):
    def record(self, block):
        self.settle()
        files = self._service("files", recorded=True)
        files.send(self.substation.id, block)
        files.send(self.substation.id, EndOfRecording())
        files.tend()
        files.close()
        return self

    def reload(self, substation):
        before, self.substation = self.substation, substation
        self.destination.site = {substation.id: substation}
        self.destination.substation_id = substation.id
        self.service.follow_site(self.destination.site)
        self.feed.rebind({before.id} - {substation.id})
        return self

    def settle(self):
        self.service.tend()
        self.service.flush()

    def _service(self, name, recorded=False):
        site, store = {self.substation.id: self.substation}, str(self.folder / "store.db")
        return Service(site, store, self.tell, state_dir=self.folder / name, recorded=recorded)

    def _start(self):
        self.service, id = self._service("live"), self.substation.id
        self.destination = Destination(
            self.service, {id: self.substation}, id, service=self.service
        )
        self.feed = Feed("pmu", self.destination, SILENCE_S)
        self._decoder, self._pmu = PhasorDecoder("pmu", Problems()), None

    def _stop(self):
        self.feed.finish(self.clock.now_us / 1e6)
        self.service.close()

    def _lose_state(self):
        for path in (self.folder / "live").iterdir():
            path.unlink()

    def _send_live(self, block):
        pmu = Pmu(station="north", names=tuple(map(channel_name, block.channels)), polar=True)
        if pmu != self._pmu:
            self._decoder.add(configuration(pmu, rate=1))
        self._pmu = pmu
        self._decoder.add(data(pmu.measure(block.values[0]), time_us=block.start_us))
        self._idle()

    def _idle(self):
        self.feed.add(self._decoder.take(), self.clock.now_us / 1e6)
