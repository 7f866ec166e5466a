"""A dip with no fault current to go with it: upstream, or on a feeder that is not measured?"""

import numpy as np

from processors.episodes.capture.trace import CLEAR_OF_NOISE, OPEN, Trace, wander
from processors.episodes.doubts.causes import is_carried, is_inrush_nearby
from processors.episodes.doubts.event import doubt_event
from processors.episodes.doubts.shifts import Shift, first_shift
from processors.episodes.knowledge import Knowledge
from processors.events import Event, EventKind, Verdict
from processors.physics.dips import COLLAPSED, could_be_a_motor_start, could_be_a_short_circuit_here
from processors.physics.overcurrent import DEEP_DIP, DEEPEST_MOTOR_DIP, SLIGHT_DIP
from processors.wording import EVERY_FEEDER

LEAST_DIP = 0.01
"""Of a short circuit at the end of a long line. A load that large is not off again at once."""

_HIGH_V = 30e3
"""Phase voltage. Above it this network's own lines are as inductive as its source."""

_AT_ONCE = 0.7
"""Of a dip, gone within two cycles. A motor's fades as it runs up."""

_AFTERMATH_CYCLES = 3
"""After a dip, by which a breaker's poles have cleared and the line has discharged."""


def unmeasured_short_circuit(known: Knowledge, trace: Trace) -> Event | None:
    """A short circuit if a feeder went off as the dip ended; else a doubt, if the dip fits one."""
    shift = first_shift(trace.dip, LEAST_DIP)
    if shift is None or shift.change(trace.dip) < 0:
        return None
    cycles, depth = shift.cycles_in(trace.dip), float(trace.dip.max())
    if depth < DEEPEST_MOTOR_DIP and is_carried(trace, shift):
        return None
    fits = _fits_a_short_circuit(trace, shift, cycles)
    event = doubt_event(
        known.substation.id,
        trace,
        cycles,
        seen=f"The voltage dipped by {depth:.0%}, with no fault current to go with it",
        either="a short circuit on this network, or one close upstream",
        needs=f"{EVERY_FEEDER}, or of the incomer",
    )
    if cycles.stop < trace.scene.cycles:
        opening = known.opening_near(event.end_us) if fits or depth > SLIGHT_DIP else None
        if opening and not trace.has_phases_of(opening.feeder):
            return _short_circuit(event, opening.feeder, "its breaker opened", depth)
        if fits and (feeder := _gone_dead(trace, cycles)):
            return _short_circuit(event, feeder, "its residual current died", depth)
    return event if fits else None


def _fits_a_short_circuit(trace: Trace, shift: Shift, cycles: range) -> bool:
    u1, u2 = _added_u1(trace, shift), complex(shift.change(trace.added_u2))
    recovery = (trace.dip[:-2] - trace.dip[2:])[cycles.start :].max(initial=0)
    if recovery < _AT_ONCE * shift.change(trace.dip):
        is_load = abs(u1) < SLIGHT_DIP and abs(u2) < LEAST_DIP
        if is_load or could_be_a_motor_start(u1, u2):
            return False
    depth = trace.dip.max()
    if depth > 1 - COLLAPSED or (trace.level_v > _HIGH_V and depth > DEEP_DIP):
        return True
    return could_be_a_short_circuit_here(u1, u2) and not is_inrush_nearby(trace, shift)


def _added_u1(trace: Trace, shift: Shift) -> complex:
    """With its phase jump, which the trace has turned away, and less the angle's drift."""
    u1 = trace.scene.phase_phasors @ trace.order.conj()
    before, after = u1[shift.cycle - 2 : shift.cycle], u1[shift.cycle + 1 : shift.cycle + 3]
    drift_rad = 3 * np.angle(before[1] * before[0].conj())
    return complex(after.mean() / before.mean() * np.exp(-1j * drift_rad) - 1)


def _gone_dead(trace: Trace, cycles: range) -> str | None:
    """The one feeder without phase currents whose standing residual current did not come back."""
    after = trace.residuals[cycles.stop + _AFTERMATH_CYCLES :][:_AFTERMATH_CYCLES]
    if not len(after):
        return None
    before_a = np.abs(trace.residuals[: cycles.start].mean(axis=0))
    clear = before_a > CLEAR_OF_NOISE / 2 * wander(trace.residuals[: cycles.start])
    dead = clear & ~trace.has_phases & (np.abs(after.mean(axis=0)) < OPEN * before_a)
    return trace.feeders[int(dead.argmax())] if dead.sum() == 1 else None


def _short_circuit(dip: Event, feeder: str | None, until: str, depth: float) -> Event:
    return Event(
        substation=dip.substation,
        kind=EventKind.SHORT_CIRCUIT,
        start_us=dip.start_us,
        duration_s=dip.duration_s,
        verdict=Verdict.PERMANENT,
        feeder=feeder,
        self_extinguished=False,
        summary=f"Short circuit, feeder {feeder}: the voltage dipped by {depth:.0%} until {until}.",
    )
