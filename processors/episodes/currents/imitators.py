"""Currents as large as a fault's that are none: a transformer's inrush, and a damaged sample."""

import numpy as np

from processors.episodes.capture.change import less_cycles
from processors.episodes.capture.trace import CLEAR_OF_NOISE, Trace
from processors.physics.earthed_neutral import driving_phase
from processors.physics.overcurrent import lag_rad
from processors.signal.sequence import cycle_phasors

_WIDEST_SPIKE = 1.6
"""Recorded samples, by energy. A recorder's filter lets no true current through in fewer."""

_SPIKE_FLOOR = 0.02
"""Of its peak power, under which lies the load's wander."""

_SECOND_HARMONIC = 0.15
"""Against the fundamental: the usual restraint setting of a transformer's relay."""

_CYCLES = 4
"""It must hold this long. A fault's offset and a saturated sensor give it for a cycle or two."""

_FASTEST_DECAY = 0.1
"""What is left after those cycles, at the least, on the smallest and lossiest transformer."""

_LEAST_SHARE = 0.3
"""Of the load, whose own wander has a second harmonic."""

_LEAST_LAG_RAD = np.radians(45)
"""Magnetising current lags by 90°, less with load. An arc that burns on one half wave does not."""

_DEEPEST_DIP = 0.3
"""Even a large transformer on a weak source leaves 70 % of the voltage."""


def is_spike(trace: Trace, feeder: int, cycle: int) -> bool:
    """Whether what a feeder adds in that cycle and the next is too narrow for a current."""
    scene, per_cycle = trace.scene, trace.scene.per_cycle
    circuit = scene.feeders[trace.feeders[feeder]]
    signals = np.vstack([circuit.residual, *([] if circuit.phases is None else [circuit.phases])])
    added = less_cycles(signals, per_cycle, trace.reference, trace.reference + 1)
    power = added[:, cycle * per_cycle : (cycle + 2) * per_cycle] ** 2
    power = np.maximum(power - _SPIKE_FLOOR * power.max(), 0).max(axis=0)
    samples = power.sum() / (power.max() + 1e-30) * scene.recorded_rate_hz / scene.rate_hz
    return bool(samples < _WIDEST_SPIKE)


def is_inrush(trace: Trace, feeder: int, first: int) -> bool:
    """From cycle `first` on: pulses of one sign, at the voltage's zeros, that die away slowly."""
    scene, cycles = trace.scene, slice(first + 1, first + 1 + _CYCLES)
    if cycles.stop > scene.cycles or trace.dip[cycles].max() > _DEEPEST_DIP:
        return False
    circuit, before = scene.feeders[trace.feeders[feeder]], max(0, first - 2)
    signals = circuit.residual[None] if circuit.phases is None else circuit.phases
    added = less_cycles(
        signals[:, : cycles.stop * scene.per_cycle], scene.per_cycle, before, before + 1
    )
    fundamental, second = (
        np.linalg.norm(cycle_phasors(added.T, scene.per_cycle, order)[cycles], axis=1)
        for order in (1, 2)
    )
    noise = np.abs(cycle_phasors(added.T, scene.per_cycle)[max(0, before - 1)]).max()
    # In the current as recorded too, or it was in the cycle that has been subtracted.
    recorded = np.linalg.norm(cycle_phasors(signals.T, scene.per_cycle, 2)[cycles], axis=1)
    pulsed = (np.minimum(second, recorded) > _SECOND_HARMONIC * fundamental).all()
    large = fundamental.max() > max(_LEAST_SHARE * trace.load_a[feeder], CLEAR_OF_NOISE * noise)
    if not (pulsed and large and fundamental.min() > _FASTEST_DECAY * fundamental.max()):
        return False
    voltages = trace.voltages[cycles.start]
    if circuit.phases is not None:
        change = trace.currents[cycles.start, feeder] - trace.currents[before, feeder]
        return bool(lag_rad(change, voltages) > _LEAST_LAG_RAD)
    # Three phases' pulses add up to any angle, but only a transformer's fade steadily.
    lag = driving_phase(trace.added_residuals[cycles.start, feeder], voltages)[1]
    return bool((np.diff(fundamental) < 0).all() or (scene.has_phases and lag > _LEAST_LAG_RAD))
