"""Small shifts of U0 or U2: all that the voltages show of a fault whose current is not measured."""

from dataclasses import replace

import numpy as np

from processors.episodes.capture.trace import Trace, wander
from processors.episodes.capture.trigger import FAINTEST_NEUTRAL_STEP, FAINTEST_UNBALANCE_STEP
from processors.episodes.doubts.causes import is_carried, is_inrush_nearby
from processors.episodes.doubts.dip import LEAST_DIP
from processors.episodes.doubts.event import doubt_event
from processors.episodes.doubts.shifts import Shift, first_shift
from processors.episodes.other.unexplained import NEUTRAL_MOVED
from processors.events import Event
from processors.physics.earthed_neutral import EARTHED_RATIO, LEAST_U0_SHARE
from processors.site import Earthing, Substation
from processors.wording import EVERY_FEEDER

_UNEARTHED = (Earthing.ISOLATED, Earthing.COMPENSATED)

_UNBALANCED = 0.25
"""ΔU2 against ΔU1. Anything on one phase makes them equal; three-phase plant, a few percent."""

_SETTLED = 0.25
"""Of a shift: the most that the neutral moves on by, if it has made it at once."""

_COIL_CYCLES = 6
"""By which a neutral near resonance has made most of its answer."""


def unmeasured_earth_fault(substation: Substation, trace: Trace) -> Event | None:
    """Unless the neutral is earthed, a fault within a relay's reach is found by U0 alone."""
    # Unmatched sensors show as much U2 as U0.
    least_u0 = max(NEUTRAL_MOVED, EARTHED_RATIO * abs(trace.voltages_before @ trace.order) / 3)
    if substation.earthing in _UNEARTHED or abs(trace.u0_before) > least_u0:
        return None
    if not (shift := first_shift(trace.u0, FAINTEST_NEUTRAL_STEP)):
        return None
    if not _fits_an_earthed_neutral(trace, shift):
        return None
    if _follows_the_lines(trace, shift) or is_carried(trace, shift):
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
    """It moved about as little as U2 did; or at once, whereas a coil's takes many cycles."""
    u0 = abs(shift.change(trace.u0))
    most_u2 = abs(shift.change(trace.added_u2)) + shift.least_change(trace.added_u2) / 2
    later = trace.u0[shift.cycle + 1 :][:_COIL_CYCLES]
    at_once = np.abs(later - later[0]).max() < _SETTLED * u0 + shift.least_change(trace.u0) / 2
    return bool(u0 < EARTHED_RATIO * most_u2 or at_once)


def _follows_the_lines(trace: Trace, shift: Shift) -> bool:
    """Asymmetry and unmatched sensors pass some of any change on to U0; a coil, late.

    A current to earth changes U1 no more than U2.
    """
    near = range(max(shift.width, shift.cycle - _COIL_CYCLES), shift.cycle + 1)
    lines = trace.voltages @ np.transpose([trace.order.conj(), trace.order]) / 3
    u1, u2 = np.abs([replace(shift, cycle=cycle).change(lines) for cycle in near]).max(axis=0)
    return bool(abs(shift.change(trace.u0)) < max(LEAST_U0_SHARE * u2, (u1 - u2) / 2))


def unmeasured_break(substation: Substation, trace: Trace) -> Event | None:
    """The load that an open phase loses unbalances the source, whatever the earthing."""
    shift = first_shift(trace.added_u2, FAINTEST_UNBALANCE_STEP)
    if shift is None or not shift.lasts_in(trace.added_u2):
        return None
    u2 = abs(shift.change(trace.added_u2))
    is_dip = min(u2, shift.change(trace.dip)) > LEAST_DIP
    if is_dip or u2 < _UNBALANCED * abs(shift.change(trace.scene.u1_v)) / trace.level_v:
        return None
    # The line beyond a break takes its capacitance with it, which only an earthed neutral hides.
    if substation.earthing in _UNEARTHED and not _moves_the_neutral(trace, shift):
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


def _moves_the_neutral(trace: Trace, shift: Shift) -> bool:
    before, later = trace.u0[: shift.cycle][-_COIL_CYCLES:], trace.u0[shift.cycle + 1 :]
    moved = abs(later[:_COIL_CYCLES].mean() - before.mean())
    return bool(moved > max(FAINTEST_NEUTRAL_STEP, 2 * float(wander(trace.u0))))
