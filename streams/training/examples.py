"""Simulated earth faults at known distances, as the location methods would be handed them."""

from dataclasses import replace

import numpy as np

from processors.blocks import PHASE_CURRENTS, PHASE_VOLTAGES, Channel, Role
from processors.events import PHASES
from processors.fault_record import Currents, FaultRecord
from processors.site import BUS, Substation
from streams.simulator import EarthFault, Recording, network_of
from streams.simulator.builders import NAMEPLATE_ERROR, log_uniform

RESISTANCES_OHM = (1.0, 60.0)
SAMPLES_PER_CYCLE = (80, 100, 128, 200)
"""Recorders differ, and one model serves them all."""


def fault_record(recording: Recording) -> FaultRecord:
    """The record of a recording's first fault, timed by the simulator's truth.

    Its rate must be a whole multiple of the network's frequency, so that nothing is resampled.
    """
    network, truth = recording.network, recording.truth[0]
    block = recording.block()
    signals = dict(zip(block.channels, block.values.T.astype(float), strict=True))

    def currents(feeder: str, point: str | None) -> Currents:
        phases = [signals.get(Channel(role, feeder, point)) for role in PHASE_CURRENTS]
        residual = signals[Channel(Role.IR, feeder, point)]
        return Currents(residual, np.array(phases) if recording.phase_currents else None)

    substation = recording.substation
    return FaultRecord(
        substation=substation,
        frequency_hz=network.frequency_hz,
        samples_per_cycle=round(block.rate_hz / network.frequency_hz),
        recorded_rate_hz=block.rate_hz,
        voltages=np.array([signals[Channel(role, BUS)] for role in PHASE_VOLTAGES]),
        u0=signals[Channel(Role.U0)],
        feeders={feeder: currents(feeder, None) for feeder in network.feeders},
        onset=round(truth.start_s * block.rate_hz),
        end=min(round((truth.start_s + truth.duration_s) * block.rate_hz), len(block.values)),
        phase=truth.phase,
        points={(c.feeder, c.point): currents(c.feeder, c.point) for c in signals if c.point},
        admittances_siemens={
            feeder.id: 1j * feeder.capacitive_a / network.nominal_v
            for feeder in substation.feeders
            if feeder.capacitive_a
        },
    )


def random_fault(substation: Substation, feeder: str, seed: int) -> tuple[FaultRecord, float]:
    """A fault of low resistance somewhere on a feeder, and its distance in km.

    Loads, source and meters are drawn anew each time, and the nameplate is taken as a little off.
    """
    rng = np.random.default_rng([seed, 9])
    bare = replace(substation, feeders=tuple(replace(f, points=()) for f in substation.feeders))
    network = network_of(bare, seed, error=NAMEPLATE_ERROR)
    cycle_s, phase = 1 / network.frequency_hz, PHASES[rng.integers(3)]
    # Within 60° of a voltage peak, of either sign.
    off_peak = rng.uniform(-1 / 6, 1 / 6) + rng.integers(2) / 2
    distance_km = rng.uniform(0.01, 1) * network.line(feeder).length_km
    fault = EarthFault(
        start_s=network.peak_s(phase, 1.5 * cycle_s) + off_peak * cycle_s,
        feeder=feeder,
        phase=phase,
        resistance_ohm=log_uniform(rng, *RESISTANCES_OHM),
        distance_km=distance_km,
    )
    recording = Recording(
        network,
        [fault],
        duration_s=fault.start_s + 2.2 * cycle_s,
        rate_hz=float(rng.choice(SAMPLES_PER_CYCLE)) * network.frequency_hz,
        seed=seed,
    )
    return fault_record(recording), distance_km
