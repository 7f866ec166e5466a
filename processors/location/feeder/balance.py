"""Whether the residual currents add up as the answer requires, or a CT may be wired backwards.

All the directional methods are fooled alike by such a CT, so their agreement cannot show it.
"""

import numpy as np

from processors.location.abstention import NotApplicableError
from processors.location.changes import Changes
from processors.site import BUS, Earthing

_BALANCE = 0.05
"""Of all the currents: how closely one must equal the rest, for it to be no coincidence."""

_REACTIVE = 0.1
"""Active against reactive current: the most on a faulty feeder with no coil to supply."""

_SHORTFALL = 0.15
"""Of all the currents: charging current that nobody supplies, beyond the sensors' errors."""

_PICK_UP = 0.005
"""Of the load. A fault ahead drives the whole network's charging current through the sensor."""

_IN_THE_PHASES = 0.25
"""A fault's own current against the residual that it drives out, with no coil: about 1."""


def lacks_fault_current(changes: Changes) -> bool:
    """Whether a lone feeder's residual is charging current with its sign reversed.

    A residual that leaves by the busbar has come in through a fault on one phase. If the three
    phases changed alike instead, or took no part, the residual's sensor is wired or rated wrong.
    """
    try:
        (residual,), (phases,) = changes.residuals_against_u0_a, changes.phase_currents_a
        noise_a = changes.cycles.phasor_noise(changes.phase_currents).max()
    except NotApplicableError:
        return False
    own_a = np.abs(phases - np.roll(phases, 1)).max() + 3 * noise_a
    return bool(own_a < _IN_THE_PHASES * -residual.imag)


def is_within_ct_error(changes: Changes) -> bool:
    """Whether a lone feeder's residual, even at full U0, is no more than its sensors pick up."""
    try:
        load_a = np.abs(changes.phase_currents[..., : changes.cycles.length]).max()
    except NotApplicableError:
        return False
    cycles, span = changes.cycles, slice(changes.cycles.start, changes.record.end)
    moved = np.abs(cycles.change(changes.record.u0, span)).max(initial=0) / changes.full_u0_v
    residual_a = np.abs(cycles.change(changes.residuals, span)).max(initial=0)
    return bool(residual_a < _PICK_UP * load_a * moved)


def suspect_ct(changes: Changes, answer: str) -> str | None:
    """The feeder whose CT, if reversed, would explain the currents as well as `answer` does."""
    try:
        currents = changes.residuals_against_u0_a
    except NotApplicableError:
        return None
    sizes = np.abs(currents)
    if answer == BUS:
        # A healthy feeder seldom draws just what all the others do; a faulty one supplies that.
        balances = abs(2 * sizes.max() - sizes.sum()) < _BALANCE * sizes.sum()
        suspect = balances and changes.earthing is not Earthing.COMPENSATED
        return changes.feeders[int(sizes.argmax())] if suspect else None
    # A fault that supplies no coil's losses must supply all the other feeders' charging current.
    own = currents[changes.feeders.index(answer)]
    purely_reactive = abs(own.real) < -_REACTIVE * own.imag
    return answer if purely_reactive and currents.imag.sum() > _SHORTFALL * sizes.sum() else None
