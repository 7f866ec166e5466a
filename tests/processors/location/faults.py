"""Fault records for the location tests: from the simulator, or from phasors."""

from dataclasses import replace
from functools import cache

import numpy as np

from processors.fault_record import Currents, FaultRecord
from processors.site import Substation
from streams.simulator import EarthFault, Recording, random_network
from streams.training.examples import fault_record


@cache
def simulated(
    earthing="isolated",
    ohms=500.0,
    *,
    feeder="F2",
    km=None,
    per_cycle=80,
    seconds=0.3,
    lasts_s=np.inf,
    arc=None,
    seed=3,
    **network,
):
    """A fault on phase B of a 20 kV, 50 Hz network of four feeders, after ten healthy cycles."""
    network = random_network(seed, earthing=earthing, nominal_kv=20, feeders=4, **network)
    fault = EarthFault(
        start_s=network.peak_s("B", 0.2),
        feeder=feeder,
        phase="B",
        resistance_ohm=ohms,
        distance_km=km,
        duration_s=lasts_s,
        arc=arc,
    )
    rate_hz = per_cycle * network.frequency_hz
    return fault_record(Recording(network, [fault], duration_s=0.22 + seconds, rate_hz=rate_hz))


def from_phasors(substation, u0_v, residuals_a):
    """Noiseless steady changes, from the fifth cycle of twenty."""
    turns = np.sqrt(2) * np.exp(2j * np.pi * np.arange(20 * 40) / 40)
    step = turns * (np.arange(len(turns)) >= 5 * 40)
    u0 = (u0_v * step).real
    phases = substation.phase_voltage_v * np.exp(-2j * np.pi * np.arange(3) / 3)
    return FaultRecord(
        substation=substation,
        frequency_hz=50.0,
        samples_per_cycle=40,
        recorded_rate_hz=2000.0,
        voltages=np.outer(phases, turns).real + u0,
        u0=u0,
        feeders={
            feeder.id: Currents((current * step).real)
            for feeder, current in zip(substation.feeders, residuals_a, strict=True)
        },
        onset=5 * 40,
        end=len(turns),
        phase="A",
        admittances_siemens={
            f.id: 1j * f.capacitive_a / substation.phase_voltage_v for f in substation.feeders
        },
    )


def without_site(record):
    return replace(record, substation=Substation(id="bare"), admittances_siemens={})


def mapped(record, change):
    """With `change` applied to every signal."""
    feeders = {
        name: Currents(change(c.residual), None if c.phases is None else change(c.phases))
        for name, c in record.feeders.items()
    }
    return replace(record, voltages=change(record.voltages), u0=change(record.u0), feeders=feeders)


def cropped(record, first, stop=None):
    part = mapped(record, lambda signal: signal[..., first:stop])
    end = min(max(record.end - first, 0), len(part.u0))
    return replace(part, onset=max(record.onset - first, 0), end=end)


def with_feeders(record, *names):
    return replace(record, feeders={name: record.feeders[name] for name in names})


def finding(location, method, question="feeder"):
    return next(f for f in location.findings if (f.question, f.method) == (question, method))
