"""Currents as large as a fault's that are none: inrush, motors, power swings, damaged samples."""

import numpy as np

from processors.arrays import Reals
from processors.episodes.capture.change import less_cycles
from processors.episodes.capture.scene import FEWEST_CYCLES
from processors.episodes.capture.trace import CLEAR_OF_NOISE, DEAD_PU, Trace
from processors.episodes.currents.shape import Shape, fault_sizes
from processors.events import EventKind
from processors.physics.earthed_neutral import driving_phase
from processors.physics.overcurrent import DEEP_DIP, SLIGHT_DIP, could_be_a_motor, lag_rad
from processors.signal.sequence import cycle_phasors

_SHORTEST_RUN_UP_CYCLES = 15
"""A motor takes 0.3 s at the least, and its current falls away over several cycles."""

_RUNNING = 0.05
"""Of its starting current, a motor goes on drawing a sixth. A fault leaves no more load behind."""

_SUDDEN = 0.5
"""Share of a fault's current that comes within three cycles. A power swing takes dozens."""

_CALM_BEFORE = 0.1
"""Change in a cycle before the fault, against its step. A pole slip is under way by then."""

_CLOSING_CYCLES = 2
"""For which a busbar that is being energised looks short-circuited, as its poles close in turn."""

_WIDEST_SPIKE = 1.6
"""Recorded samples, by energy. A recorder's filter lets no true current through in fewer."""

_SPIKE_FLOOR = 0.02
"""Of its peak power, under which lies the load's wander."""

_SECOND_HARMONIC = 0.15
"""Against the fundamental: the usual restraint setting of a transformer's relay."""

_PULSED_CYCLES = 4
_MOST_PULSED_CYCLES = 8
"""For which it must hold. A fault's offset and a saturated sensor give it for fewer."""

_FASTEST_DECAY = 0.1
"""What is left after those cycles, at the least, on the smallest and lossiest transformer."""

_SLOWEST_DECAY, _WATCHED_CYCLES = 0.996, 30
"""In a cycle, on the largest: a time constant of 5 s. And for how long it is watched."""

_LEAST_SHARE = 0.3
"""Of the load, whose own wander has a second harmonic."""

_LEAST_LAG_RAD = np.radians(45)
"""Magnetising current lags by 90°, less with load. An arc that burns on one half wave does not."""

_STEADY_FALL = 0.03
"""In each of those cycles. A fault's offset and an arc's flicker do not keep it up."""

_FADED = 0.1
"""Of the added current, for what has faded to have an angle of its own."""

_DEEPEST_DIP = 0.3
"""Even a large transformer on a weak source leaves 70 % of the voltage."""


def is_imitation(trace: Trace, shape: Shape, cycles: range) -> bool:
    first, feeder, short = cycles.start, shape.carrier, shape.kind is EventKind.SHORT_CIRCUIT
    was_dead = np.abs(trace.voltages[max(0, first - 1)]).max() < DEAD_PU
    if was_dead and trace.referenced and trace.scene.has_phases:
        if len(cycles) <= (_CLOSING_CYCLES if short else 1):
            return True
    elif len(cycles) < 2 and (feeder is None or is_spike(trace, feeder, first)):
        return True
    # Through all of it, since a saturated sensor gives a fault the same harmonic at first.
    feeders = range(len(trace.feeders)) if feeder is None else [feeder]
    if any(is_inrush(trace, n, first, min(len(cycles) - 2, _MOST_PULSED_CYCLES)) for n in feeders):
        return True
    if feeder is not None and not trace.has_phases[feeder] and _dies_away(trace, feeder, first):
        return True
    if not short or len(shape.phases) < 3 or feeder is None:
        return False
    sizes = fault_sizes(trace, shape)
    peak = first + int(sizes[first : min(cycles.stop, first + FEWEST_CYCLES)].argmax())
    return _is_swing(sizes, first, peak) or _is_motor(trace, feeder, sizes, cycles, peak)


def _dies_away(trace: Trace, feeder: int, first: int) -> bool:
    """In the residual, two phases' pulses may cancel their second harmonics. They still fade."""
    sizes = np.abs(trace.added_residuals[:, feeder])
    sizes = sizes[sizes[: first + 2].argmax() :][:_MOST_PULSED_CYCLES]
    falls = (sizes[1:] < (1 - _STEADY_FALL) * sizes[:-1]) & (sizes[1:] > sizes[:-1] / 2)
    return len(sizes) == _MOST_PULSED_CYCLES and bool(falls.all())


def _is_swing(sizes: Reals, first: int, peak: int) -> bool:
    if first < FEWEST_CYCLES:
        return False
    step, drift = sizes[peak] - sizes[first - 2], abs(sizes[first - 2] - sizes[first - 3])
    return bool(step < _SUDDEN * sizes[peak] or drift > _CALM_BEFORE * step)


def _is_motor(trace: Trace, feeder: int, sizes: Reals, cycles: range, peak: int) -> bool:
    if cycles.stop < trace.scene.cycles:
        cut_off = trace.open_poles[cycles.stop : cycles.stop + 2, feeder].all(axis=1).any()
        if (cut_off or len(cycles) < _SHORTEST_RUN_UP_CYCLES) and trace.dip[peak] > SLIGHT_DIP:
            return False
        running_a = sizes[-1] - sizes[max(0, cycles.start - 2)]
        if trace.dip[peak] < DEEP_DIP and running_a > _RUNNING * sizes[peak]:
            return True
    settled = min(peak + 1, cycles[-1])
    lag = lag_rad(trace.added[settled, feeder], trace.voltages_before)
    return could_be_a_motor(trace.dip[settled], lag % np.pi)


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


def is_inrush(trace: Trace, feeder: int, first: int, count: int = 0) -> bool:
    """From cycle `first` on: pulses of one sign, at the voltage's zeros, that die away slowly."""
    scene, cycles = trace.scene, slice(first + 1, first + 1 + max(count, _PULSED_CYCLES))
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
    if not _fades(signals, scene.per_cycle, cycles.start):
        return False
    voltages = trace.voltages[cycles.start]
    if circuit.phases is not None:
        first_a = trace.currents[cycles.start, feeder]
        change = first_a - trace.currents[before, feeder]
        # Load may come on with it, but does not fade.
        faded = first_a - trace.currents[cycles.stop - 1, feeder]
        parts = [change, faded] if np.abs(faded).max() > _FADED * np.abs(change).max() else [change]
        return any(lag_rad(part, voltages) > _LEAST_LAG_RAD for part in parts)
    # Three phases' pulses add up to any angle, but only a transformer's fade steadily.
    lag = driving_phase(trace.added_residuals[cycles.start, feeder], voltages)[1]
    return bool((np.diff(fundamental) < 0).all() or (scene.has_phases and lag > _LEAST_LAG_RAD))


def _fades(signals: Reals, per_cycle: int, first: int) -> bool:
    """An arc that strikes on one half wave has the same pulses, which stay until it is cut off."""
    watched = signals[:, first * per_cycle : (first + _WATCHED_CYCLES) * per_cycle]
    second = np.linalg.norm(cycle_phasors(watched.T, per_cycle, 2), axis=1)
    cut_off = np.append(second[1:] < second[:-1] / 3, True)
    second = second[: max(int(cut_off.argmax()), 2)]
    return bool(second[-2:].mean() <= second[:2].mean() * _SLOWEST_DECAY ** (len(second) - 2))
