"""A 20 kV busbar in a few lines, whose every admittance a test can set by hand."""

from dataclasses import replace

import numpy as np

from processors.alerts import Status
from processors.blocks import PHASE_VOLTAGES, Channel, Role
from processors.events import Event, EventKind, Verdict
from processors.frames import Frames
from processors.instants import Instants
from processors.monitoring.monitor import Monitor, MonitorState
from processors.signal.layout import Layout, padded
from processors.site import Earthing, Feeder, Substation

START_US = 1_773_446_400_000_000
HOUR, DAY = 3600, 86_400
VOLTAGE_V = 11_547.0
PHASE = dict(zip("ABC", np.exp(-2j * np.pi / 3 * np.arange(3)), strict=True))
FEEDERS = ("F1", "F2", "F3", "F4")
SUSCEPTANCES_S = np.array([400, 600, 750, 1300]) * 1e-6
NAMEPLATE_ERRORS = np.array([1.07, 0.94, 1.03, 0.95])
IMBALANCES_S = np.array([3 + 1j, -1 + 2.5j, 2 - 3j, 1 + 1j]) * 1e-6
LAYOUT = Layout(
    (*map(Channel, (*PHASE_VOLTAGES, Role.U0)), *(Channel(Role.IR, name) for name in FEEDERS))
)


class Bench:
    """Arrays are [time] or [time, feeder]. `imbalance_s` drives the current that U0 does not."""

    def __init__(self, duration_s, earthing="isolated", frame_s=10, times_s=None):
        self.t = np.arange(0, duration_s, frame_s) if times_s is None else times_s
        self.lines_s = np.tile(SUSCEPTANCES_S * (0.01 + 1j), (len(self.t), 1))
        self.imbalance_s = np.tile(IMBALANCES_S, (len(self.t), 1))
        neutral_s = {"isolated": 0, "compensated": 120e-6 - 3300e-6j, "resistor": 5e-3}[earthing]
        self.neutral_s = np.full(len(self.t), neutral_s, complex)
        self.load_a = np.full(self.lines_s.shape, np.nan)
        self.harmonics_a = np.full(self.lines_s.shape, np.nan)
        nameplates_a = SUSCEPTANCES_S * NAMEPLATE_ERRORS * VOLTAGE_V
        self.substation = Substation(
            id="north",
            nominal_kv=20,
            earthing=Earthing(earthing),
            feeders=tuple(
                Feeder(id=name, capacitive_a=float(amperes))
                for name, amperes in zip(FEEDERS, nameplates_a, strict=True)
            ),
        )

    def during(self, start_s, end_s=np.inf):
        return (start_s <= self.t) & (self.t < end_s)

    def fault(self, feeder, phase, ohms, when):
        conductance_s = when / ohms
        self.lines_s[:, FEEDERS.index(feeder)] += conductance_s
        self.imbalance_s[:, FEEDERS.index(feeder)] += conductance_s * PHASE[phase]
        return self

    def leak(self, feeder, phase, ohms, when):
        """A fault that flutters by 5 % over minutes, as real ones do."""
        return self.fault(
            feeder, phase, ohms * np.exp(0.05 * self.wander(240, FEEDERS.index(feeder))), when
        )

    def wander(self, seconds, seed=0):
        knots = np.random.default_rng([seed, seconds]).normal(size=int(self.t[-1] / seconds) + 2)
        return np.interp(self.t / seconds, np.arange(len(knots)), knots)

    def creep(self, feeder, phase, start_s, halving_s, end_s=np.inf):
        """From 5 MΩ. Gives the resistance at any time."""

        def ohms(time_s):
            return 5e6 * 0.5 ** ((time_s - start_s) / halving_s)

        self.fault(feeder, phase, ohms(self.t), self.during(start_s, end_s))
        return ohms

    def switch(self, feeder, susceptance_s, imbalance_s, when):
        self.lines_s[:, FEEDERS.index(feeder)] += 1j * susceptance_s * when
        self.imbalance_s[:, FEEDERS.index(feeder)] += imbalance_s * when
        return self

    def frames(self, sampled=False, noise_a=0.0015):
        u0_pu = -self.imbalance_s.sum(axis=1) / (self.lines_s.sum(axis=1) + self.neutral_s)
        currents_s = self.imbalance_s + self.lines_s * u0_pu[:, None]
        noise = np.random.default_rng(1).normal(size=(len(self.t), 10)).view(complex)
        u0_v = u0_pu * VOLTAGE_V + 0.3 * noise[:, 4]
        residual_a = currents_s * VOLTAGE_V + noise_a * noise[:, :4]
        times_us = START_US + (self.t * 1e6).astype(np.int64)
        voltages_v = VOLTAGE_V * np.array([*PHASE.values()]) + u0_v[:, None]
        phasors = padded(np.column_stack([voltages_v, u0_v, residual_a]))
        return Frames(
            feeders=FEEDERS,
            sampled=sampled,
            times_us=times_us,
            u1_v=np.full(len(self.t), VOLTAGE_V),
            u2_v=np.full(len(self.t), 20.0),
            u0_v=u0_v,
            u0_peak_v=abs(u0_v),
            residual_a=residual_a,
            load_a=self.load_a,
            residual_harmonics_a=self.harmonics_a,
            sequences_a=None if np.isnan(self.load_a).all() else self.load_a[..., None] * [1, 0j],
            instants=Instants(LAYOUT, times_us, phasors, np.ones(len(self.t), complex)),
        )

    def monitor(self, **changes):
        return Monitor(replace(self.substation, **changes), MonitorState())

    def run(self, frames=None, **changes):
        monitor = self.monitor(**changes)
        results = monitor.advance(frames or self.frames())
        results.extend(monitor.end_recording())
        return results


def without_feeders(frames):
    names = ("residual_a", "load_a", "residual_harmonics_a")
    narrowed = {name: getattr(frames, name)[:, :0] for name in names}
    return replace(frames, feeders=(), sequences_a=None, **narrowed)


def seconds(time_us):
    return (time_us - START_US) / 1e6


def reports(results, rule):
    return [alert for alert in results.alerts if alert.rule == rule]


def statuses(results, rule):
    return [alert.status for alert in reports(results, rule)]


def raised(results, rule):
    return [alert for alert in reports(results, rule) if alert.status is Status.RAISED]


def finished(results, kind):
    return [event for event in results.events if event.kind == kind and not event.ongoing]


def column(results, table, name):
    return np.concatenate([rows.column(name) for rows in results.readings if rows.table == table])


def strike(time_s, **fields):
    """An earth fault as the episodes report it."""
    usual = {
        "kind": EventKind.EARTH_FAULT,
        "duration_s": 0.05,
        "verdict": Verdict.INCIPIENT,
        "feeder": "F2",
        "phase": "A",
        "self_extinguished": True,
        "u0_percent": 80.0,
    }
    return Event(substation="north", start_us=START_US + round(time_s * 1e6), **usual | fields)
