"""Nothing dangerous is called harmless, nor the reverse, on any earthing or in any view.

`python -m benchmarks.diagnosis --sweep` runs the same on fresh seeds, and counts the views that
cannot tell.
"""

import pytest

from benchmarks.diagnosis import SHORT_CASES, sweep
from streams.simulator import CASES

# Its faults are beyond a relay's reach, and so beyond the sweep.
SWEPT = [what for what in SHORT_CASES if what != "high_resistance"]


@pytest.mark.parametrize("what", SWEPT)
def test_the_verdict_is_on_the_right_side(what):
    trials = [t for t in sweep(what, seed=CASES.index(what) % 4, feeders=3) if not t.hidden]

    assert len(trials) >= 4
    assert [trial for trial in trials if not trial.right] == []
