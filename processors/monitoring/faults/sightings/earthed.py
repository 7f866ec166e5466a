"""An earth fault where the neutral is earthed, so that a current is all there is to go by."""

import cmath
import math

import numpy as np

from processors.events import PHASES
from processors.monitoring.faults.sightings.carried import (
    CLEAR_OF_SENSORS_PU,
    carried,
    heavy_siemens,
    release,
)
from processors.monitoring.faults.sightings.glance import Glance, Sighting
from processors.monitoring.faults.sightings.instant import Three, changes
from processors.monitoring.faults.sightings.residuals import PROVES_A_FAULT, Residual
from processors.physics.earthed_neutral import (
    driving_phase,
    flows_to_earth_beyond,
    is_beyond_single_phase_load,
    is_earthed,
    is_four_wire,
    is_resistive,
)
from processors.physics.overcurrent import DEEPEST_MOTOR_DIP, SLIGHT_DIP

_HAS_DIRECTION_PU = 0.01
"""A smaller ΔU0 may be the voltage transformers' answer to the sag itself."""
_ANSWERS_PU = 0.002
"""Ten times the noise of a U0 that is summed from the phases."""
_STIFFEST_A = 40e3
"""A solid earth fault's current. Medium-voltage switchgear is rated for no more."""
EARTHED_DIP = 0.1
"""ΔU0 against a dip. The sensors' errors give less, and a delta winding lets none through."""
_SOUND_PHASE = 0.5
"""The most that a sound phase's current changes, against the faulty one's."""
_HOLDS_S, _HOLDS_WITHIN = 0.03, 0.1
"""Inrush loses more than this share in so long."""
_STANDS_WITHIN = 0.01
"""And the inrush of the largest transformers more than this."""
_INRUSH_LAG_RAD = math.radians(70)
"""A saturated winding lags further, and a line to a fault less."""
_SAGS = 2 * SLIGHT_DIP
"""No load on one phase pulls it down so far."""


def is_stiff(glance: Glance, each: Residual) -> bool:
    """Whether this current moved the neutral as little as only an earthed network allows."""
    if not glance.is_primary:
        return glance.dip > SLIGHT_DIP and abs(each.change_a) > each.was.load_a > 0
    return bool(is_earthed(abs(each.change_a), abs(each.shift_v) / glance.level_v))


def could_be_inrush(dip: float, lag_rad: float) -> bool:
    """With no harmonics to tell it by, it is whatever is that inductive and dips no further."""
    return dip < DEEPEST_MOTOR_DIP and lag_rad > _INRUSH_LAG_RAD


def is_felt(glance: Glance, current_a: complex, shift_v: complex) -> bool:
    """Whether the neutral answered a change of residual current. It ignores a sensor's failing."""
    least_pu = abs(current_a) / _STIFFEST_A if glance.is_primary else _ANSWERS_PU / 4
    return abs(shift_v) > least_pu * glance.level_v and flows_to_earth_beyond(current_a, shift_v)


def has_neutral_load(glance: Glance) -> bool:
    """Whether, a moment ago, some feeder's load returned through a neutral that did not move."""
    before = glance.before
    if before is None or abs(before.u0_v) > CLEAR_OF_SENSORS_PU * glance.level_v:
        return False
    return any(
        is_four_wire(standing_a, bay.load_a)
        and is_earthed(standing_a, abs(before.u0_v) / glance.level_v)
        for feeder, bay in before.bays.items()
        if (standing_a := abs(bay.residual_a or 0)) > heavy_siemens(glance, feeder) * glance.level_v
    )


def is_beyond_load(glance: Glance, each: Residual, current_a: float) -> bool:
    """A four-wire feeder's neutral carries load, which hides all but a heavy fault."""
    before_a = abs(each.was.residual_a or 0)
    if not each.referenced and (glance.before or glance.u0_pu < CLEAR_OF_SENSORS_PU):
        current_a -= before_a
    if not glance.is_primary:
        return current_a > each.was.load_a > 0
    least_a = heavy_siemens(glance, each.feeder) * glance.level_v
    standing_a = abs(each.standing_a) if each.referenced else before_a
    if abs(each.bay.residual_a or 0) < abs(each.standing_a):
        return False
    if glance.four_wire or (standing_a > least_a / 2 and is_four_wire(standing_a, each.was.load_a)):
        return bool(is_beyond_single_phase_load(current_a, each.was.load_a))
    return current_a > least_a and each.left.surprise > PROVES_A_FAULT


def fault_by_current(glance: Glance, each: Residual) -> Sighting | None:
    current_a, shift_pu = abs(each.change_a), abs(each.shift_v) / glance.level_v
    beyond = is_stiff(glance, each) and flows_to_earth_beyond(each.change_a, each.shift_v)
    judged_a = current_a / release(glance, each.feeder)
    if (shift_pu > _HAS_DIRECTION_PU and not beyond) or not is_beyond_load(glance, each, judged_a):
        return None
    heavy = glance.is_primary and bool(is_beyond_single_phase_load(judged_a, each.was.load_a))
    voltages_v, driving_v = glance.now.voltages_v, (glance.before or glance.now).voltages_v
    if not (voltages_v and driving_v):
        # With no angle to go by, only its standing still tells it from inrush.
        real = beyond and _holds(glance, each, _STANDS_WITHIN)
        return (
            carried(glance, each.feeder, None, current_a, firm=heavy, trips=heavy) if real else None
        )
    phase, own_a = _faulty_phase(glance, each, driving_v)
    if phase is None:
        return None
    if own_a is None and glance.dip > SLIGHT_DIP and shift_pu < EARTHED_DIP * glance.dip:
        return None  # A short circuit, which has saturated the sensor.
    dip = 1 - abs(voltages_v[phase]) / (
        glance.level_v if glance.before else max(map(abs, voltages_v))
    )
    lag_rad = cmath.phase(driving_v[phase] / (own_a or each.change_a))
    like_inrush = could_be_inrush(dip, lag_rad)
    resistive = glance.is_primary and is_resistive(each.change_a, driving_v[phase])
    linear = (resistive or dip > _SAGS) and not like_inrush
    # An arc that strikes at the peak lags like a load, so it has to be where none is.
    if not (linear or (heavy and lag_rad > 0 and not glance.four_wire)):
        return None
    shown = own_a is not None or glance.dip > SLIGHT_DIP or _holds(glance, each)
    ohms = (voltages_v[phase] / each.change_a).real
    return carried(
        glance,
        each.feeder,
        phase if linear or own_a else None,
        current_a,
        ohms if linear and ohms > 0 else None,
        certain=linear and (dip > SLIGHT_DIP or (beyond and shift_pu > _ANSWERS_PU)),
        firm=(shown and not like_inrush)
        or (glance.dip > SLIGHT_DIP and shift_pu > glance.trigger_pu),
        trips=heavy or dip > _SAGS,
    )


def _holds(glance: Glance, each: Residual, within: float = _HOLDS_WITHIN) -> bool:
    """Whether U0, and so the current that moves it, has kept its size as no inrush does."""
    frames = math.ceil(_HOLDS_S / glance.step_s) + 1
    recent_v, most_v = glance.recent_u0_v[-frames:], within * abs(each.shift_v)
    size_v = abs(glance.now.u0_v)
    return len(recent_v) == frames and all(abs(abs(v) - size_v) < most_v for v in recent_v)


def _faulty_phase(
    glance: Glance, each: Residual, voltages_v: Three
) -> tuple[int | None, complex | None]:
    """With the current added to that phase, if it is measured. None if no one phase carries it."""
    standing = glance.standing
    if standing and standing.ongoing and standing.phase and standing.feeder == each.feeder:
        return PHASES.index(standing.phase), None  # By now the load may have changed.
    if not (each.bay.phases_a and each.was.phases_a and glance.before):
        return driving_phase(each.change_a, np.array(voltages_v))[0], None
    added_a = changes(each.bay.phases_a, each.was.phases_a)
    _, second, phase = sorted(range(3), key=lambda phase: abs(added_a[phase]))
    if abs(added_a[phase]) < _SOUND_PHASE * abs(each.change_a):  # It crept up.
        return driving_phase(each.change_a, np.array(voltages_v))[0], None
    alone = abs(added_a[second]) < _SOUND_PHASE * abs(added_a[phase])
    return (phase if alone else None), added_a[phase]
