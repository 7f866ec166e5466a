"""Changes of a residual current that are no sure fault, and no sure switching."""

import numpy as np

from processors.arrays import Phasors
from processors.episodes.capture.trace import CLEAR_OF_NOISE, OPEN, Trace
from processors.episodes.currents.imitators import is_inrush
from processors.episodes.doubts.event import doubt_event
from processors.episodes.doubts.shifts import first_shift
from processors.events import PHASES, Event
from processors.physics.earthed_neutral import driving_phase, is_resistive
from processors.physics.open_phase import LEAST_LOST
from processors.physics.overcurrent import SLIGHT_DIP, faulted_phases
from processors.site import Substation

_MOVED = 0.15
"""Of a residual signal's own size. It follows the voltage, which switching moves by less."""

_LEAST_A = 1.0
"""What 5 kΩ draws at 10 kV, with room."""


def unexplained_residual(substation: Substation, trace: Trace) -> Event | None:
    """With no phase voltages. A trip or an open phase changes the asymmetry, as switching does."""
    names = ["neutral voltage", *(f"residual current of {feeder}" for feeder in trace.feeders)]
    found = [
        (abs(shift.change(signal)) / np.abs(signal).max(), name, shift.cycles_in(signal))
        for name, signal in zip(names, [trace.u0, *trace.residuals.T], strict=True)
        if (shift := first_shift(signal, _MOVED * abs(signal[0])))
        # With no steady voltage to be turned to, the angle alone may only have drifted.
        and abs(shift.change(np.abs(signal))) > _MOVED / 2 * abs(signal[0])
    ]
    if not found and _is_restless(trace):
        found = [(1.0, names[0], range(trace.scene.cycles))]
    if not found:
        return None
    _, name, cycles = max(found, key=lambda each: each[0])
    return doubt_event(
        substation.id,
        trace,
        cycles,
        seen=f"The {name} changed, but not as in a plain earth fault",
        either="a fault, a broken conductor, or switching",
        needs="the phase voltages and currents",
    )


def _is_restless(trace: Trace) -> bool:
    """Strikes and ringing leave no steady state for a shift to stand out from."""
    sizes_v = np.abs(trace.scene.u0_phasors)
    noise_v = np.median(np.abs(np.diff(trace.scene.u0, 2)))
    moved = np.abs(np.diff(sizes_v)) > _MOVED / 2 * sizes_v[1:]
    return bool((moved & (sizes_v[1:] > CLEAR_OF_NOISE * noise_v)).mean() > 1 / 2)


def one_phase_to_neutral(substation: Substation, trace: Trace) -> Event | None:
    """On four wires a heater draws what a fault does, and a break drops what a switch does."""
    for n, feeder in enumerate(trace.feeders):
        signal = trace.residuals[:, n]
        shift = first_shift(signal, _LEAST_A / trace.amperes) if trace.amperes else None
        if shift is None or not trace.stiff[shift.cycle + 1, n] or is_inrush(trace, n, shift.cycle):
            continue
        after = shift.cycle + shift.width
        if trace.dip[after] > SLIGHT_DIP or abs(signal[after]) < OPEN * abs(signal[0]):
            continue  # the load's own answer to a dip, or the feeder was switched off
        residual, added = complex(shift.change(signal)), shift.change(trace.currents[:, n])
        if trace.has_phases[n] and np.abs(added).max() > 2 * abs(residual):
            continue  # three-phase load, some of which its sensors or its unbalance let through
        voltages = trace.voltages[shift.cycle + 1] * trace.primary_v
        phase, _ = driving_phase(residual, voltages)
        if is_resistive(residual * trace.amperes, voltages[phase]):
            seen, either = "drew a resistive current to earth", "an earth fault, or a heater"
        elif (lost := _lost_phase(trace, n, shift.cycle - 1, added)) is not None:
            phase, seen, either = lost, "lost load", "a broken conductor, or a fuse or switch"
        else:
            continue
        return doubt_event(
            substation.id,
            trace,
            shift.cycles_in(signal),
            seen=f"Phase {PHASES[phase]} of {feeder} {seen}",
            either=f"{either} on one phase",
            needs="word from the line",
        )
    return None


def _lost_phase(trace: Trace, feeder: int, before: int, added: Phasors) -> int | None:
    phase, *others = faulted_phases(added) if trace.has_phases[feeder] else (0, 1, 2)
    load = trace.currents[before, feeder, phase]
    return phase if not others and abs(load + added[phase]) < (1 - LEAST_LOST) * abs(load) else None
