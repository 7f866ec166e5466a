"""Small steps of U0, U2 or a residual current: all that shows of a fault that is not measured."""

from dataclasses import replace

import numpy as np

from processors.episodes.capture.trace import Trace
from processors.episodes.capture.trigger import FAINTEST_NEUTRAL_STEP, FAINTEST_UNBALANCE_STEP
from processors.episodes.doubts.causes import is_carried, is_inrush_nearby
from processors.episodes.doubts.dip import LEAST_DIP
from processors.episodes.doubts.event import doubt_event
from processors.episodes.doubts.shifts import Shift, first_shift
from processors.events import Event
from processors.physics.earthed_neutral import EARTHED_RATIO, LEAST_U0_SHARE
from processors.site import Earthing, Substation
from processors.wording import EVERY_FEEDER

_UNBALANCED = 0.25
"""ΔU2 against ΔU1. Anything on one phase makes them equal; three-phase plant, a few percent."""

_RESISTOR_U0, _RESISTOR_RAD = 0.002, np.radians(25)
"""5 kΩ beside a resistor of 600 A moves the neutral so far, and this nearly against its phase."""

_COIL_CYCLES = 6
"""By which a neutral near resonance has made most of its answer."""

_MOVED = 0.15
"""Of a residual signal's own size. It follows the voltage, which switching moves by less."""


def unmeasured_earth_fault(substation: Substation, trace: Trace) -> Event | None:
    """Unless the neutral is earthed, a fault within a relay's reach is found by U0 alone."""
    unearthed = substation.earthing in (Earthing.ISOLATED, Earthing.COMPENSATED)
    if unearthed or not (shift := first_shift(trace.u0, FAINTEST_NEUTRAL_STEP)):
        return None
    if not _fits_an_earthed_neutral(trace, shift) or is_carried(trace, shift):
        return None
    return doubt_event(
        substation.id,
        trace,
        shift.cycles_in(trace.u0),
        seen=f"The neutral moved by {100 * abs(shift.change(trace.u0)):.2g} % of the phase voltage",
        either="an earth fault or a broken conductor on an earthed network, or switching",
        needs=f"{EVERY_FEEDER}, or of the incomer",
    )


def _fits_an_earthed_neutral(trace: Trace, shift: Shift) -> bool:
    u0, u2 = complex(shift.change(trace.u0)), abs(shift.change(trace.added_u2))
    most_u2 = u2 + shift.least_change(trace.added_u2) / 2
    if most_u2 < _UNBALANCED * _added_u1(trace, shift) or _follows_the_lines(trace, shift):
        return False
    if abs(u0) < EARTHED_RATIO * most_u2:
        return True
    against_a_phase = abs(np.angle((-u0) ** 3)) < 3 * _RESISTOR_RAD
    # A coil's neutral takes many cycles to get there.
    at_once = abs(trace.u0[shift.cycle + 2] - trace.u0[shift.cycle + 1]) < abs(u0) / 10
    return bool(against_a_phase and at_once and abs(u0) > _RESISTOR_U0)


def _follows_the_lines(trace: Trace, shift: Shift) -> bool:
    """Asymmetry and unmatched sensors pass a little of any change on to U0; a coil, late."""
    near = range(max(shift.width, shift.cycle - _COIL_CYCLES), shift.cycle + 1)
    lines = trace.voltages @ np.transpose([trace.order, trace.order.conj()]) / 3
    most = max(np.abs(replace(shift, cycle=cycle).change(lines)).max() for cycle in near)
    return bool(abs(shift.change(trace.u0)) < LEAST_U0_SHARE * most)


def unmeasured_break(substation: Substation, trace: Trace) -> Event | None:
    """The load that an open phase loses unbalances the source, whatever the earthing."""
    shift = first_shift(trace.added_u2, FAINTEST_UNBALANCE_STEP)
    if shift is None or not shift.lasts_in(trace.added_u2):
        return None
    u2 = abs(shift.change(trace.added_u2))
    is_dip = min(u2, shift.change(trace.dip)) > LEAST_DIP
    if is_dip or u2 < _UNBALANCED * _added_u1(trace, shift):
        return None
    if is_carried(trace, shift) or is_inrush_nearby(trace, shift):
        return None
    return doubt_event(
        substation.id,
        trace,
        shift.cycles_in(trace.added_u2),
        seen=f"The line voltages' unbalance changed by {100 * u2:.2g} % and stayed so",
        either="a broken conductor, or a load on one or two phases",
        needs=EVERY_FEEDER,
    )


def _added_u1(trace: Trace, shift: Shift) -> float:
    return float(abs(shift.change(trace.voltages @ trace.order.conj() / 3)))


def unexplained_residual(substation: Substation, trace: Trace) -> Event | None:
    """With no phase voltages. A trip or an open phase changes the asymmetry, as switching does."""
    names = ["neutral voltage", *(f"residual current of {feeder}" for feeder in trace.feeders)]
    found = [
        (abs(shift.change(signal)) / np.abs(signal).max(), name, shift.cycles_in(signal))
        for name, signal in zip(names, [trace.u0, *trace.residuals.T], strict=True)
        if (shift := first_shift(signal, _MOVED * abs(signal[0])))
    ]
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
