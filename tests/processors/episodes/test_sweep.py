"""Nothing dangerous is called harmless, nor the reverse, on any earthing or in any view.

`python -m benchmarks.sweep` runs the same on fresh seeds.
"""

import pytest

from benchmarks.diagnosis import SHORT_CASES
from benchmarks.sweep import sweep
from streams.simulator import CASES

# Its faults are beyond a relay's reach, and so beyond the sweep.
SWEPT = [what for what in SHORT_CASES if what != "high_resistance"]
IN_PLAIN_SIGHT = ("whole", "own_bay", "line_side")
# The incomer is not measured, a phase's load goes off as a broken conductor's does, and a short
# section's current is within the noise.
NEVER_PLAIN = ("bus", "single_phase_load", "line")


@pytest.mark.parametrize("what", SWEPT)
def test_the_verdict_is_on_the_right_side_and_abstains_only_in_a_blind_view(what):
    judged = list(sweep(what, seed=CASES.index(what) % 4, feeders=3))

    assert len(judged) >= 8
    assert [str(each) for each in judged if each.is_wrong] == []
    plain = [each for each in judged if each.view in IN_PLAIN_SIGHT and what not in NEVER_PLAIN]
    assert [str(each) for each in plain if each.answer == "not assessed"] == []
