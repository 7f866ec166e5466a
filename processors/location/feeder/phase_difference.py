"""Phase-current difference (Zeng §3.1.3)."""

import numpy as np

from processors.location.changes import Changes
from processors.location.feeder.negative_sequence import negative_sequence_a
from processors.location.feeder.opinion import Opinion, memberships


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
