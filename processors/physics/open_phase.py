"""A broken conductor, from the phase currents of its feeder.

Load beyond the break goes on between the two sound phases. If it drew I from the open phase, the
three currents change by (−I, I/2, I/2), whatever the earthing. A load between two phases gives
(I, −I, 0). Phasors are those of phases A, B and C, all turned to one reference.
"""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Phasors
from processors.physics.earthed_neutral import LINE_REACTANCE_OHM, is_beyond_single_phase_load

LEAST_LOAD_A = 2.0
"""Of a phase. Less may be charging current alone: 100 km of overhead line draw 2 A at 10 kV."""

POLE_SCATTER_CYCLES = 15
"""From a switch's first pole to its last, at the most. A phase that is open longer is broken."""

LEAST_LOST = 0.1
"""Of the phase's load. Less could be two-phase load behind a Dy transformer, which is alike."""

LEAST_LOST_FOUR_WIRE = 0.5
"""Where the neutral takes the current, the pattern is that of any single-phase load going off."""

_MOST_LOST = 1.3
"""All of it, with room for the charging current, which hides some lagging load."""

_MOST_SKEW = 0.3
"""Of Im((ΔI1 − ΔI2)/I): 0 for passive load beyond a break, 0.2 for motors, 0.58 for a load on two
phases."""

_MOTOR_RANGE = (-0.25, 0.9)
"""Of its real part: 0 for passive load, up to 0.8 for motors, −1 for a three-phase load."""

UNBALANCE_GAIN = 12.0
"""Lost share of load against ΔU2/U1. Running motors answer an unbalanced supply with up to 7."""

_MOST_CHARGING = 2.0
"""A feeder's capacitive earth-fault current against its load, where it is not known."""

_HIGHEST_CONTACT_OHM = 50e3
"""A conductor on soil or a tree draws more. One on dry rock or asphalt may not."""

_CHARGING_ANGLE_ERROR = 0.15
"""Of the charging current lost with the line beyond the break, which the load's drop turns."""


@dataclass(frozen=True)
class OpenPhase:
    phase: int
    lost_share: float
    """Of the current that the phase carried. Near 1, it is open at or close to the busbar."""


def open_phase(
    before_a: Phasors, after_a: Phasors, voltages_before_v: Phasors, voltages_after_v: Phasors
) -> OpenPhase | None:
    """The phase that has opened beyond the sensors, or None. In primary A and V.

    It holds with a fault to earth on either side of the break. It misses a break with less than
    `LEAST_LOST` of the load beyond it. The caller must see that the change is clear of the noise,
    and that it lasts: a breaker's poles do the same for a moment.
    """
    line_mode = voltages_before_v - voltages_before_v.mean()
    level_v = float(np.abs(line_mode).mean())
    if not (np.abs(line_mode).min() > 0 and np.abs(before_a).min() > 0):
        return None
    order, added_a = line_mode / np.abs(line_mode), after_a - before_a
    if abs(after_a @ order) <= abs(before_a @ order):  # better balanced: something was mended
        return None
    moved = (voltages_after_v - voltages_before_v) / level_v
    least = max(LEAST_LOST, UNBALANCE_GAIN * abs(moved @ order) / 3)
    for phase, along in enumerate(order):
        positive, negative = added_a @ order.conj() * along / 3, added_a @ order / along / 3
        load_a = before_a[phase]
        for lost_a, least_share in _lost_currents(
            -(positive + negative), added_a.sum(), moved.mean(), load_a, along * level_v
        ):
            share = (lost_a / load_a).real
            if not max(least, least_share) <= share <= _MOST_LOST:
                continue
            skew = (positive - negative) / lost_a
            if abs(skew.imag) < _MOST_SKEW and _MOTOR_RANGE[0] < skew.real < _MOTOR_RANGE[1]:
                return OpenPhase(phase, min(float(share), 1.0))
    return None


def _lost_currents(
    line_a: complex, residual_a: complex, u0_pu: complex, load_a: complex, phase_v: complex
) -> list[tuple[complex, float]]:
    """Readings of the load lost, none of which a plain earth fault gives; and the least share.

    `line_a` is −(ΔI1 + ΔI2): the load lost, less two thirds of any current to earth.
    """
    charging_a = 1j * u0_pu * _MOST_CHARGING * abs(load_a)
    # The sound phases' change, less as much charging current as could pass for it.
    sound_a = line_a + 2 / 3 * residual_a
    sagged = (
        abs(residual_a) * LINE_REACTANCE_OHM / abs(phase_v)
    )  # as a fault does to load beyond it
    readings = [
        (sound_a - 2 / 3 * charging_a * ((charging_a / load_a).real > 0), LEAST_LOST + sagged)
    ]
    # A fault only ever takes power, so a phase that delivers less has lost load.
    if (line_a * abs(phase_v) / phase_v).real > LEAST_LOST * abs(load_a):
        in_neutral = abs(residual_a) > abs(line_a) / 2 + abs(charging_a)
        readings += [(line_a - residual_a / 3, LEAST_LOST_FOUR_WIRE)]
        readings += [] if in_neutral else [(line_a, LEAST_LOST)]
    return readings


def has_reached_earth(
    earth_a: complex, error_a: float, phase_v: complex, four_wire: bool = False
) -> bool | None:
    """Whether either end of a broken conductor lies on the ground; None if it cannot be told.

    `earth_a` is the feeder's `fault_current`, and `phase_v` the open phase's voltage before. A
    hanging conductor only loses charging current. Down on the source side it draws active
    current; down on the load side, where it stands at −U/2, it gives some back. With `four_wire`,
    so does the load that no longer returns through the neutral, and only a heavy current tells.
    """
    turned_a = earth_a * abs(phase_v) / phase_v
    if four_wire:
        return True if is_beyond_single_phase_load(turned_a.real, 0.0) else None
    error_a += _CHARGING_ANGLE_ERROR * abs(turned_a.imag)
    if abs(turned_a.real) > 2 * error_a:
        return True
    least_a = abs(phase_v) / 2 / _HIGHEST_CONTACT_OHM
    return False if abs(turned_a.real) + error_a < least_a else None
