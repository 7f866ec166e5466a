"""Everything measured on an earth fault, gathered into its event."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from processors.arrays import Reals
from processors.episodes.arcing import arc_marks
from processors.episodes.detection import Detection
from processors.episodes.fault_current import fault_current
from processors.episodes.neutral_equation import fit_neutral
from processors.episodes.resistance import load_drop, steady_resistance, strike_resistance
from processors.episodes.ringing import Ringing, fit_ringing
from processors.episodes.scene import Scene
from processors.episodes.strikes import STRIKE_S
from processors.events import PHASES, Event, EventKind, Finding
from processors.signal.sequence import cycle_phasors
from processors.site import BUS

_LOOP_SHARE = 0.25
_LOOSEST_FIT = 0.6
_CLEAR_VOLTAGE = 0.1
"""Below this share of its voltage, an arc's distortion cannot be told from the line's."""


@dataclass(frozen=True)
class FaultPath:
    """How the fault current is had. With neither, `reason` says why it cannot be."""

    feeders: Mapping[str, complex]
    """The own admittances of the feeders that carry it: two, in a loop."""
    network_susceptance_s: float | None = None
    reason: str = ""


def fault_path(
    scene: Scene, found: Detection, feeder: str | None, admittances_s: Mapping[str, complex]
) -> FaultPath:
    if not scene.is_primary:
        return FaultPath({}, reason="the recording is not in primary volts and amperes")
    fits = {name: by_phase[found.phase] for name, by_phase in found.fits.items()}
    if feeder in fits:
        fit = fits[feeder]
        if feeder not in admittances_s and fit.sigma_s > _LOOSEST_FIT * fit.conductance_s:
            return FaultPath({}, reason=f"the capacitive current of {feeder} is not known")
        least_s = _LOOP_SHARE * abs(fit.conductance_s)
        sharing = [
            f for f in fits.values() if f is fit or f.conductance_s > least_s + 4 * f.sigma_s
        ]
        reason = (
            "" if feeder in admittances_s else f"the capacitive current of {feeder} is estimated"
        )
        return FaultPath({f.feeder: f.admittance_s for f in sharing}, reason=reason)
    if feeder and feeder in scene.feeders and feeder in admittances_s:
        return FaultPath({feeder: admittances_s[feeder]})
    if feeder == BUS and len(fits) > 1:
        susceptance_s = sum(fit.admittance_s.imag for fit in fits.values())
        return FaultPath({}, susceptance_s, "takes the measured feeders for the whole network")
    return FaultPath({}, reason="no feeder of known capacitance carries the fault current")


def measure(substation: str, scene: Scene, found: Detection, path: FaultPath) -> Event:
    """What this scene shows of the fault. Feeder, verdict and extinction are for the caller."""
    onset, end = found.change.onset, found.flow.end
    neutral_v = np.abs(cycle_phasors(scene.u0, scene.per_cycle)[onset // scene.per_cycle :])
    strikes = len(found.strikes)
    strike_time_s = (end - onset) / scene.rate_hz if found.flow.steady else strikes * STRIKE_S
    event = Event(
        substation=substation,
        kind=EventKind.EARTH_FAULT,
        start_us=scene.time_us(onset),
        duration_s=(end - onset) / scene.rate_hz,
        phase=PHASES[found.phase],
        u0_percent=float(100 * neutral_v.max(initial=0) / scene.level_v),
        strikes=strikes,
        arcing=strikes > 1 or (strikes == 1 and not found.flow.steady),
        overvoltage_pu=float(np.abs(scene.voltages[:, onset:]).max() / scene.peak_v),
    )
    event = _with_current(event, scene, found, path)
    event = replace(event, arcing_time_s=strike_time_s if event.arcing else 0.0)
    return with_ringing(event, scene, found.change.u0[end + scene.per_cycle // 4 :])


def with_ringing(event: Event, scene: Scene, u0: Reals) -> Event:
    """Add the neutral's free oscillation, if `u0` holds one."""
    ringing: Ringing | None = fit_ringing(u0, scene.per_cycle, scene.frequency_hz)
    if ringing is None or ringing.amplitude_v < 0.01 * scene.level_v:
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


def _current(scene: Scene, found: Detection, path: FaultPath) -> Reals | None:
    if path.feeders:
        shares = [
            fault_current(scene, found.change, feeder, admittance_s)
            for feeder, admittance_s in path.feeders.items()
            if feeder in scene.feeders
        ]
        return np.sum(shares, axis=0) if shares else None
    if path.network_susceptance_s and found.flow.steady:
        for swing in fit_neutral(scene, found.change, found.flow.end):
            if swing.phase == found.phase:
                return np.asarray(
                    scene.voltages[found.phase] * swing.strength * path.network_susceptance_s
                )
    return None


def _with_current(event: Event, scene: Scene, found: Detection, path: FaultPath) -> Event:
    method = "fault current" if path.feeders or not path.network_susceptance_s else "neutral swing"
    finding = Finding(question="resistance", method=method, answer=None, reason=path.reason)
    current, voltage = _current(scene, found, path), scene.voltages[found.phase]
    span = slice(found.change.onset, found.flow.end)
    if current is None:
        return replace(event, findings=(finding,))
    whole_cycles = span.stop - span.start >= scene.per_cycle
    if whole_cycles and len(found.strikes) <= (2 if found.flow.steady else 0):
        if found.strikes and path.feeders:
            voltage = voltage - load_drop(scene, voltage, current, span)
        track = steady_resistance(scene, voltage, current, span)
        event = _with_steady_current(event, scene, voltage[span], current[span], bool(path.feeders))
    else:
        track = strike_resistance(scene, voltage, current, found.strikes)
        finding = replace(finding, method="strike energy")
    if not track.samples:
        return replace(event, findings=(replace(finding, reason="the fault took no active power"),))
    seconds = [max(0, sample - span.start) / scene.rate_hz for sample in track.samples]
    lowest_ohm = track.lowest_settled_ohm()
    near_lowest = next(n for n, ohm in enumerate(track.resistance_ohm) if ohm <= 1.1 * lowest_ohm)
    return replace(
        event,
        resistance_ohm=lowest_ohm,
        time_to_minimum_s=seconds[near_lowest],
        resistance_track=tuple(zip(seconds, track.resistance_ohm, strict=True)),
        findings=(replace(finding, answer=lowest_ohm),),
    )


def _with_steady_current(
    event: Event, scene: Scene, voltage: Reals, current: Reals, measured: bool
) -> Event:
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
