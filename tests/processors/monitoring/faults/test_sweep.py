"""Every simulated fault and switching, on every earthing, as phasors at 10 to 120 a second."""

import pytest

from benchmarks.phasors import clips, outcome_of
from streams.simulator import FAULT_CASES, HARMLESS_CASES, random_history
from tests.processors.monitoring.faults.bench import happened
from tests.processors.runs import run

SHORT_CASES = [c for c in FAULT_CASES + HARMLESS_CASES if c not in ("delayed_reclosure", "lockout")]


def test_no_fault_is_called_harmless_and_no_switching_a_fault():
    outcomes = [
        outcome_of(clip) for clip in clips([2], ("whole", "no_phase_currents"), SHORT_CASES)
    ]
    assert [(o.clip.name, o.clip.view) for o in outcomes if o.is_wrong or o.is_misplaced] == []
    whole = [outcome for outcome in outcomes if outcome.clip.view == "whole"]
    faults = [o.answer for o in whole if o.clip.dangers]
    switchings = [o.answer for o in whole if not o.clip.dangers]
    assert faults.count("fault") > 0.9 * len(faults) > 70
    assert switchings.count("harmless") > 0.8 * len(switchings) > 45


@pytest.mark.parametrize("seed", range(4))
def test_hours_of_switching_retuning_and_weather_hold_no_event_of_ours(seed):
    history = random_history(seed, "imitators", duration_s=6 * 3600, phase_currents=seed % 2 == 1)
    assert not happened(run(history.substation, history.blocks()))
