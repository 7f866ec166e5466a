"""Everything measured on an earth fault, gathered into its event."""

from dataclasses import replace

import numpy as np

from processors.arrays import Reals
from processors.episodes.arcs.arcing import arc_marks
from processors.episodes.arcs.conduction import is_cut_short
from processors.episodes.arcs.ringing import fit_ringing
from processors.episodes.arcs.strikes import STRIKE_S
from processors.episodes.capture.scene import Scene
from processors.episodes.earth.detection import Detection
from processors.episodes.earth.fault_course import FaultPath
from processors.episodes.earth.fault_path import current_through
from processors.episodes.earth.resistance import (
    Track,
    load_drop,
    steady_resistance,
    strike_resistance,
)
from processors.events import PHASES, Event, EventKind, Finding
from processors.physics.errors import RESISTANCE_ERROR
from processors.signal.sequence import cycle_phasors

_CLEAR_VOLTAGE = 0.1
"""Below this share of its voltage, an arc's distortion cannot be told from the line's."""

_LEAST_RINGING = 0.01
"""Of the phase voltage. A weaker swing is within the neutral's wander."""

_NEAR_LOWEST = 1 + RESISTANCE_ERROR


def measure(substation: str, scene: Scene, found: Detection, path: FaultPath) -> Event:
    """What this scene shows of the fault. Feeder, verdict and extinction are for the caller."""
    onset, end = found.change.onset, found.flow.end
    neutral_v = np.abs(scene.u0_phasors[onset // scene.per_cycle :])
    strikes = len(found.strikes)
    strike_time_s = (end - onset) / scene.rate_hz if found.flow.steady else strikes * STRIKE_S
    event = Event(
        substation=substation,
        kind=EventKind.EARTH_FAULT,
        start_us=scene.time_us(onset),
        duration_s=(end - onset) / scene.rate_hz,
        phase=None if found.phase is None else PHASES[found.phase],
        u0_percent=float(100 * neutral_v.max(initial=0) / scene.level_v),
        strikes=strikes,
        arcing=strikes > 1 or (strikes == 1 and not found.flow.steady),
        overvoltage_pu=float(np.abs(scene.voltages[:, onset:]).max() / scene.peak_v),
    )
    event = _with_current(event, scene, found, path)
    if not scene.has_phases:
        event = replace(event, overvoltage_pu=None, arcing=event.arcing or _flickers(scene, found))
    if strikes < 2 and is_cut_short(scene, onset):
        return replace(event, arcing=None)
    event = replace(event, arcing_time_s=strike_time_s if event.arcing else 0.0)
    return with_ringing(event, scene, found.change.u0[end + scene.per_cycle // 4 :])


def with_ringing(event: Event, scene: Scene, u0: Reals) -> Event:
    """Add the neutral's free oscillation, if `u0` holds one."""
    ringing = fit_ringing(u0, scene.per_cycle, scene.frequency_hz)
    if ringing is None or ringing.amplitude_v < _LEAST_RINGING * scene.level_v:
        return event
    detuning, damping = ringing.coil_percent(scene.frequency_hz) or (None, None)
    return replace(
        event,
        subharmonic_hz=ringing.frequency_hz,
        subharmonic_v=ringing.amplitude_v if scene.is_primary else None,
        subharmonic_decay_s=ringing.decay_s,
        coil_detuning_percent=detuning,
        coil_damping_percent=damping,
    )


def _with_current(event: Event, scene: Scene, found: Detection, path: FaultPath) -> Event:
    finding = Finding(question="resistance", method=path.method, answer=None, reason=path.reason)
    current = current_through(path, scene, found)
    if current is None or found.phase is None:
        return replace(event, findings=(finding,))
    span, voltage = slice(found.change.onset, found.flow.end), scene.voltages[found.phase]
    whole_cycles = span.stop - span.start >= scene.per_cycle
    if whole_cycles and len(found.strikes) <= (2 if found.flow.steady else 0):
        if found.strikes and path.feeders:
            voltage = voltage - load_drop(scene, voltage, current, span)
        track = steady_resistance(scene, voltage, current, span)
        event = with_steady_current(event, scene, voltage[span], current[span], bool(path.feeders))
    else:
        track = strike_resistance(scene, voltage, current, found.strikes)
        finding = replace(finding, method="strike energy")
    return with_track(event, scene, track, span, finding)


def with_track(event: Event, scene: Scene, track: Track, span: slice, finding: Finding) -> Event:
    """Add the resistance as it went through `span`, and the `finding` with its answer."""
    if not track.samples:
        finding = replace(finding, reason="the fault took no active power")
        return replace(event, findings=(*event.findings, finding))
    seconds = [max(0, sample - span.start) / scene.rate_hz for sample in track.samples]
    lowest_ohm = track.lowest_settled_ohm()
    near_lowest = next(
        n for n, ohm in enumerate(track.resistance_ohm) if ohm <= _NEAR_LOWEST * lowest_ohm
    )
    return replace(
        event,
        resistance_ohm=lowest_ohm,
        time_to_minimum_s=seconds[near_lowest],
        resistance_track=tuple(zip(seconds, track.resistance_ohm, strict=True)),
        findings=(*event.findings, replace(finding, answer=lowest_ohm)),
    )


def _flickers(scene: Scene, found: Detection) -> bool:
    """An arc behind a resistance, by the residual current that its flicker marks the most."""
    span = slice(found.change.onset, found.flow.end)
    u0, residuals = found.change.u0[span], found.change.residuals.values()
    marks = (arc_marks(u0, residual[span], scene.per_cycle) for residual in residuals)
    return found.flow.steady and any(m and m.nonlinear and m.restless for m in marks)


def with_steady_current(
    event: Event, scene: Scene, voltage: Reals, current: Reals, measured: bool
) -> Event:
    """Add the current's size, and if it is `measured` and not inferred, the marks of an arc."""
    size_a = np.abs(cycle_phasors(current, scene.per_cycle))
    event = replace(
        event,
        fault_current_a=float(np.median(size_a)),
        extinction_current_a=float(size_a[-1]),
    )
    marks = arc_marks(voltage, current, scene.per_cycle) if measured else None
    if marks is None:
        return event
    clear = np.sqrt(np.mean(voltage[-scene.per_cycle :] ** 2)) > _CLEAR_VOLTAGE * scene.level_v
    return replace(
        event,
        arcing=bool(event.arcing or (marks.nonlinear and clear)),
        third_harmonic_change_a=marks.third_harmonic_a,
        half_cycle_asymmetry=marks.half_cycle_asymmetry,
        flicker=marks.flicker,
        crest_factor=marks.crest_factor,
    )
