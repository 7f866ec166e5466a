"""Whether the residual currents add up as the answer requires, or a CT may be wired backwards.

All the directional methods are fooled alike by such a CT, so their agreement cannot show it.
"""

import numpy as np

from processors.location.abstention import NotApplicableError
from processors.location.changes import Changes
from processors.site import BUS, Earthing


def suspect_ct(changes: Changes, answer: str) -> str | None:
    """The feeder whose CT, if reversed, would explain the currents as well as `answer` does."""
    try:
        currents = changes.residuals_against_u0_a
    except NotApplicableError:
        return None
    sizes = np.abs(currents)
    if answer == BUS:
        # A healthy feeder seldom draws just what all the others do; a faulty one supplies that.
        balances = abs(2 * sizes.max() - sizes.sum()) < 0.05 * sizes.sum()
        suspect = balances and changes.earthing is not Earthing.COMPENSATED
        return changes.feeders[int(sizes.argmax())] if suspect else None
    # A fault that supplies no coil's losses must supply all the other feeders' charging current.
    own = currents[changes.feeders.index(answer)]
    purely_reactive = abs(own.real) < -0.1 * own.imag
    return answer if purely_reactive and currents.imag.sum() > 0.15 * sizes.sum() else None
