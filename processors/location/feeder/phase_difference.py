"""Phase-current difference (Zeng §3.1.3)."""

import numpy as np

from processors.location.abstention import NotApplicableError
from processors.location.changes import Changes
from processors.location.feeder.negative_sequence import negative_sequence_a
from processors.location.feeder.opinion import Opinion, memberships
from processors.location.feeder.qu import unforetold

_EXTRAPOLATION = 2.0
"""The error of what is foretold, against that of the fit which foretells it."""

_SWING = 0.1
"""Of the transient's swings, which do not quite cancel in so short a mean."""


def phase_current_difference(changes: Changes) -> Opinion:
    """Charging current is alike in all three phases; the fault's flows in one.

    So two of the three differences between the phases' changes equal the fault current, and the
    third restrains (eqs. 37 to 39, here on phasors). Taking the middle one rather than the largest
    makes it blind to a load switched on three phases, or between two.
    """
    _, deviations = negative_sequence_a(changes)
    currents = changes.phase_currents_a
    least, middle, _ = np.sort(np.abs(currents - np.roll(currents, 1, axis=1)), axis=1).T
    difference = middle - least
    support = memberships(difference - deviations, 3 * deviations, changes.least_fault_current_a)
    return Opinion("difference between the phases' changes", difference, support)


def strike_current(changes: Changes) -> Opinion:
    """The same in a strike's first instants: its phase alone draws, the way its voltage drives.

    It needs no steady state, and so stands in where the phasors have none.
    """
    record, phase = changes.record, changes.faulty_phase
    if changes.cycles.sustained and changes.cycles.settled_before:
        raise NotApplicableError("the steady currents tell more")
    measured = [c.phases for c in record.feeders.values() if c.phases is not None]
    if len(measured) < len(changes.feeders):
        raise NotApplicableError("needs the three phase currents of every feeder")
    left, misfit = unforetold(changes, np.array(measured))
    own = 1.5 * (left[:, phase] - left.mean(axis=1))  # against the mean of the other two
    drawn = own.mean(axis=-1) * np.sign(record.voltages[phase, record.onset - 1])
    deviations = np.hypot(_EXTRAPOLATION * misfit.max(axis=-1), _SWING * own.std(axis=-1))
    support = memberships(drawn, deviations)
    return Opinion("strike current in the faulty phase", drawn, support, can_clear=False)
