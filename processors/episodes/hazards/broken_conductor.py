"""A broken conductor: one phase of a feeder loses its load, and does not get it back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processors.arrays import Phasors
from processors.episodes.capture.trace import CLEAR_OF_NOISE, OPEN, Trace, runs, wander
from processors.episodes.currents.ending import Ending
from processors.episodes.currents.faults import Fault
from processors.episodes.knowledge import Knowledge
from processors.events import PHASES, Event, EventKind, Finding, Verdict
from processors.physics.earthed_neutral import is_earthed, is_four_wire
from processors.physics.errors import LEAKAGE, LEAKAGE_ERROR, NAMEPLATE_ERROR
from processors.physics.fault_current import fault_current
from processors.physics.open_phase import (
    LEAST_LOAD_A,
    LEAST_LOST,
    POLE_SCATTER_CYCLES,
    OpenPhase,
    has_reached_earth,
    open_phase,
)
from processors.wording import contact_with_earth, place

_MEAN_CYCLES = 3
"""Averaged on each side of a step, clear of the cycle that holds it."""

_SETTLED_CYCLES = 10
"""Over which an arc's strikes average out."""

_UNKNOWN_CHARGING_ERROR = 1.0
"""Of the largest feeder's capacitance, when only those of the others are known."""

_CONFIDENCE = 0.95
"""The pattern is in the feeder's own currents, whichever way its sensors are wired."""


@dataclass(frozen=True)
class Break:
    event: Event
    cycle: int


def broken_conductor(trace: Trace, known: Knowledge, faults: Sequence[Fault]) -> Break | None:
    """The first lasting break in the scene. `faults` may have burnt it through, or followed it."""
    negative = trace.currents @ trace.order / 3
    steps = np.abs(negative[2:] - negative[:-2])
    least_a = np.maximum(LEAST_LOST / 4 * trace.load_a, CLEAR_OF_NOISE * wander(negative))
    stepped = (steps > least_a) & (trace.load_a * trace.amperes > LEAST_LOAD_A)
    for feeder in np.flatnonzero(stepped.any(axis=0)).tolist():
        on = ~trace.open_poles[:, feeder].all(axis=1)
        last = int(np.flatnonzero(on)[-1]) + 1
        last -= 2 * (last < trace.scene.cycles)  # its breaker's poles clear one by one
        for step in runs(stepped[:, feeder]):
            cycles = _without(range(step.start + 1, step.stop + 1), faults)
            if not _stays(negative[:, feeder], cycles, last, least_a[feeder]):
                continue
            opened = _lasting_break(trace, feeder, cycles, last)
            if opened and not _is_single_pole_trip(trace, feeder, opened, faults, cycles):
                cycle = step.start + 1 + int(steps[step, feeder].argmax())
                neutral_load = is_four_wire(
                    abs(trace.residuals_before[feeder]), trace.load_a[feeder]
                )
                since = range(cycles.start, last)
                reached = _reached_earth(known, trace, feeder, opened.phase, since, neutral_load)
                seen = f"it lost {opened.lost_share:.0%} of its load"
                if opened.lost_share > 1 - OPEN:
                    seen += ", as it would by an open pole or fuse"
                lasted = range(cycle, last)
                event = break_event(known, trace, feeder, opened.phase, lasted, reached, seen)
                return Break(event, cycle)
    return None


def is_still_broken(trace: Trace, broken: Event, cycle: int) -> bool:
    """Whether the phase of an earlier break still carries clearly less than the other two."""
    if broken.feeder not in trace.feeders or broken.phase is None:
        return False
    sizes_a = np.abs(trace.currents[cycle, trace.feeders.index(broken.feeder)])
    own_a = sizes_a[PHASES.index(broken.phase)]
    return bool(own_a < (1 - LEAST_LOST / 2) * (sizes_a.sum() - own_a) / 2)


def has_fallen(known: Knowledge, trace: Trace, broken: Event) -> bool:
    """Whether a conductor that was broken before this scene has reached earth in it."""
    if broken.reached_earth or broken.feeder is None or broken.phase is None:
        return False
    feeder, phase = trace.feeders.index(broken.feeder), PHASES.index(broken.phase)
    # Lost charging current now stands in the residual too, but far less than a neutral's load.
    neutral_load = abs(trace.residuals_before[feeder]) > LEAST_LOST * trace.load_a[feeder]
    cycles = range(_MEAN_CYCLES, trace.scene.cycles)
    return bool(_reached_earth(known, trace, feeder, phase, cycles, neutral_load))


def on_the_ground(broken: Event, seen_until_us: int) -> Event:
    """The event, once a current to earth has followed."""
    duration_s = max(broken.duration_s, (seen_until_us - broken.start_us) / 1e6)
    summary = broken.summary.replace(
        contact_with_earth(broken.reached_earth), contact_with_earth(True)
    )
    return replace(broken, reached_earth=True, duration_s=duration_s, summary=summary)


def _without(step: range, faults: Sequence[Fault]) -> range:
    """The step, widened over a fault that ends in it, so that the load before that is compared."""
    for fault in faults:
        if fault.cycles.start < step.start <= fault.cycles.stop + 1:
            return range(fault.cycles.start - 1, step.stop)
    return step


def _mean(phasors: Phasors, stop: int) -> Phasors:
    return np.asarray(phasors[max(stop - _MEAN_CYCLES, 0) : stop].mean(axis=0))


def _stays(negative_a: Phasors, step: range, last: int, least_a: float) -> bool:
    """The cheap test. An arc makes hundreds of steps, which leave the mean where it was."""
    before, after = negative_a[: step.start].tolist(), negative_a[step.stop : last].tolist()
    before = before[-_SETTLED_CYCLES:]
    if not (before and after):
        return False
    return bool(abs(sum(after) / len(after) - sum(before) / len(before)) > least_a)


def _lasting_break(trace: Trace, feeder: int, step: range, last: int) -> OpenPhase | None:
    switched_off = last < trace.scene.cycles
    least_cycles = POLE_SCATTER_CYCLES if switched_off else _MEAN_CYCLES + 1
    if last - step.stop < least_cycles:
        return None
    currents = trace.currents[:, feeder]
    before, after, end = (
        (_mean(currents, stop) * trace.amperes, _mean(trace.voltages, stop) * trace.primary_v)
        for stop in (step.start, step.stop + _MEAN_CYCLES, last)
    )
    opened, still = (open_phase(before[0], a, before[1], v) for a, v in (after, end))
    # A later step of load spoils the pattern, but leaves the negative sequence.
    kept = abs((end[0] - after[0]) @ trace.order) < abs((after[0] - before[0]) @ trace.order) / 3
    return opened if opened and (kept or (still and still.phase == opened.phase)) else None


def _is_single_pole_trip(
    trace: Trace, feeder: int, opened: OpenPhase, faults: Sequence[Fault], step: range
) -> bool:
    tripped = any(f.ending is Ending.TRIPPED and f.cycles.start <= step.stop for f in faults)
    return tripped and bool(trace.open_poles[step.stop + 1, feeder, opened.phase])


def own_admittance_siemens(
    known: Knowledge, trace: Trace, feeder: int, residuals_a: Phasors, u0_v: complex
) -> tuple[complex, float]:
    """A feeder's, and its error as a share: as known, or as the others answer a step of U0."""
    if trace.scene.is_primary and trace.feeders[feeder] in known.admittances_siemens:
        return known.admittances_siemens[trace.feeders[feeder]], NAMEPLATE_ERROR
    others_a = np.delete(residuals_a, feeder) if len(residuals_a) > 1 else residuals_a
    sizes_siemens = np.abs(others_a) / (abs(u0_v) or 1.0) + 1e-30
    size_siemens = float(np.median(sizes_siemens))
    error = _UNKNOWN_CHARGING_ERROR * float(sizes_siemens.max()) / size_siemens
    return (LEAKAGE + 1j) * size_siemens, error


def _reached_earth(
    known: Knowledge, trace: Trace, feeder: int, phase: int, cycles: range, neutral_load: bool
) -> bool | None:
    if not trace.scene.is_primary:
        return None
    first, last = cycles.start, cycles.stop
    residuals_a = _mean(trace.residuals, last) - _mean(trace.residuals, first)
    u0_v = complex(_mean(trace.u0, last) - _mean(trace.u0, first)) * trace.level_v
    admittance_siemens, error = own_admittance_siemens(known, trace, feeder, residuals_a, u0_v)
    earth_a = fault_current(complex(residuals_a[feeder]), u0_v, admittance_siemens)
    phase_v = complex(trace.voltages_before[phase] - trace.u0_before) * trace.level_v
    charging_a = admittance_siemens * u0_v * abs(phase_v) / phase_v
    error_a = error * abs(charging_a.real) + LEAKAGE_ERROR * abs(charging_a)
    error_a += float(wander(trace.residuals[:, feeder]))
    stiff = bool(is_earthed(abs(residuals_a[feeder]), abs(u0_v) / trace.level_v))
    return has_reached_earth(earth_a, error_a, phase_v, four_wire=stiff and neutral_load)


def break_event(
    known: Knowledge,
    trace: Trace,
    feeder: int,
    phase: int,
    cycles: range,
    reached_earth: bool | None,
    seen: str,
) -> Event:
    scene, name = trace.scene, trace.feeders[feeder]
    return Event(
        substation=known.substation.id,
        kind=EventKind.BROKEN_CONDUCTOR,
        start_us=scene.time_us(cycles.start * scene.per_cycle),
        duration_s=len(cycles) / scene.frequency_hz,
        verdict=Verdict.PERMANENT,
        feeder=name,
        feeder_confidence=_CONFIDENCE,
        phase=PHASES[phase],
        u0_percent=100 * float(np.abs(trace.u0[cycles]).max()),
        self_extinguished=False,
        reached_earth=reached_earth,
        findings=(
            Finding(question="type", method="open phase", answer="broken conductor", reason=seen),
        ),
        summary=f"Broken conductor on {place(name, PHASES[phase])}: {seen}."
        f" {contact_with_earth(reached_earth)}. Treat it as live.",
    )
