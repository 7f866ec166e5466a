"""A 20 kV busbar's phasors in a few lines, with every admittance and load set by hand."""

from dataclasses import replace

import numpy as np

from processors.blocks import PHASE_CURRENTS, PHASE_VOLTAGES, Channel, PhasorBlock, Role
from processors.busbar import BusbarProcessor
from processors.monitoring.faults.watch import FaultState, FaultWatch
from processors.monitoring.healthy import Healthy
from processors.monitoring.ledger import Ledger
from processors.signal.layout import layout_of
from processors.signal.seconds import mean_frames
from processors.site import Earthing, Feeder, Substation
from tests.processors.monitoring.bench import START_US
from tests.processors.runs import final_events, piece, run

HOUR, DAY = 3600, 86_400
VOLTAGE_V = 11_547.0
ORDER = np.exp(-2j * np.pi / 3 * np.arange(3))
FEEDERS = ("F1", "F2", "F3", "F4")
NO_SITE = {"feeders": (), "earthing": None, "nominal_kv": None}

_LINE_SIEMENS = np.array([400, 600, 750, 1300]) * 1e-6
_NAMEPLATE_ERRORS = np.array([1.07, 0.94, 1.03, 0.95])
_ASYMMETRY = 1 + np.array([[20, -5, 0], [-4, 10, 0], [0, -8, 9], [2, 0, -1]]) * 1e-3
_NEUTRAL_SIEMENS = {"isolated": 0, "compensated": 120e-6 - 3300e-6j, "resistor": 5e-3, "solid": -2j}


class Bench:
    """Arrays are [time, feeder, phase], less what does not apply."""

    def __init__(self, duration_s, earthing="isolated", frame_s=1.0, phase_currents=False):
        self.t = np.arange(round(duration_s / frame_s)) * frame_s
        every = (len(self.t), 1, 1)
        self.to_earth = np.tile(_LINE_SIEMENS[:, None] / 3 * (0.01 + 1j) * _ASYMMETRY, every)
        self.neutral = np.full(len(self.t), _NEUTRAL_SIEMENS[earthing], complex)
        self.source_v = np.tile(VOLTAGE_V * ORDER, (len(self.t), 1))
        self.load_a = np.tile(50 * np.exp(-0.3j) * ORDER, (len(self.t), len(FEEDERS), 1))
        self.phase_currents = phase_currents
        nameplates_a = (_LINE_SIEMENS * _NAMEPLATE_ERRORS * VOLTAGE_V).tolist()
        self.substation = Substation(
            id="north",
            nominal_kv=20,
            earthing=Earthing(earthing),
            feeders=tuple(
                Feeder(id=name, capacitive_a=a)
                for name, a in zip(FEEDERS, nameplates_a, strict=True)
            ),
        )

    def during(self, start_s, end_s=np.inf):
        return (start_s - 1e-9 <= self.t) & (self.t < end_s - 1e-9)

    def fault(self, feeder, phase, ohms, when):
        self.to_earth[:, FEEDERS.index(feeder), "ABC".index(phase)] += when / ohms
        return self

    def trip(self, feeder, when):
        self.to_earth[when, FEEDERS.index(feeder)] = self.load_a[when, FEEDERS.index(feeder)] = 0
        return self

    def break_conductor(self, feeder, phase, when, beyond=1.0):
        """The line beyond floats midway between the sound phases, which share its load."""
        n, k = FEEDERS.index(feeder), "ABC".index(phase)
        moved = (0.5 - 1.5 * np.eye(3)[k]) * beyond
        self.load_a[when, n] += self.load_a[when, n, k][:, None] * moved
        self.to_earth[when, n] += self.to_earth[when, n, k][:, None] * moved
        return self

    def block(self, keep=lambda channel: True):
        shunts = self.to_earth.sum(axis=1)
        u0_v = -(shunts * self.source_v).sum(axis=1) / (shunts.sum(axis=1) + self.neutral)
        voltages_v = self.source_v + u0_v[:, None]
        currents_a = self.to_earth * voltages_v[:, None] + self.load_a
        columns = {Channel(r): (voltages_v[:, k], 1.0) for k, r in enumerate(PHASE_VOLTAGES)}
        columns[Channel(Role.U0)] = u0_v, 0.3
        for n, feeder in enumerate(FEEDERS):
            columns[Channel(Role.IR, feeder)] = currents_a[:, n].sum(axis=1), 0.0015
            for k, role in enumerate(PHASE_CURRENTS if self.phase_currents else ()):
                columns[Channel(role, feeder)] = currents_a[:, n, k], 0.02
        channels = tuple(filter(keep, columns))
        values, noises = zip(*map(columns.get, channels), strict=True)
        noise = np.random.default_rng(1).normal(size=(len(self.t), 2 * len(noises))).view(complex)
        values = (np.column_stack(values) + noise * noises) * np.exp(0.2j * self.t)[:, None]
        times_us = START_US + np.rint(self.t * 1e6).astype(np.int64)
        return PhasorBlock(times_us, channels, values.astype(np.complex64))

    def run(self, block=None, **site):
        return run(replace(self.substation, **site), [block or self.block()])

    def processor(self):
        return BusbarProcessor(self.substation)

    def until(self, time_s, since_s=0):
        return piece(self.block(), *np.searchsorted(self.t, [since_s, time_s]))

    def frames(self, since_s=0, until_s=np.inf, sampled=False):
        block = self.until(until_s, since_s)
        layout = layout_of(block.channels)
        frames = mean_frames(layout, block.times_us, layout.complete(block.values))
        return replace(frames, sampled=sampled)


class Watch:
    """The fault watch alone, with the nameplates for all that is known."""

    def __init__(self, substation=None):
        self.ledger = Ledger(substation or Bench(0).substation, {})
        self.faults = FaultWatch(self.ledger, FaultState(), self._healthy)

    def _healthy(self, feeder):
        return Healthy(1j * self.ledger.substation.feeder(feeder).capacitive_a / VOLTAGE_V, 0.1)

    def advance(self, frames):
        self.faults.advance(frames, VOLTAGE_V / 2)
        return self.ledger.take()

    def observe(self, *events):
        for event in events:
            self.faults.observe(event)
            self.faults.finish() if len(events) > 1 else None
        return self.ledger.take()


def seconds(time_us):
    return (time_us - START_US) / 1e6


def statuses(results, rule):
    return [alert.status for alert in results.alerts if alert.rule == rule]


def happened(results):
    """The last report of each event that is the fault watch's to make."""
    others = ("breaker_opened", "breaker_closed", "line_switching", "coil_retuning", "weather")
    return [event for event in final_events(results) if event.kind not in others]


def places(results):
    return [(event.kind, event.feeder, event.phase) for event in happened(results)]
