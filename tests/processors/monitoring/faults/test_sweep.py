"""Every simulated fault and switching, on every earthing, as phasors at 10 to 120 a second."""

import pytest

from benchmarks.phasors import clips
from streams.simulator import random_history
from tests.processors.monitoring.faults.bench import happened
from tests.processors.runs import run


def test_no_fault_within_the_limits_is_harmless_and_no_switching_is_a_fault():
    found = list(clips([1], ("whole", "phases_only", "no_phase_currents")))
    visible = [clip for clip in found if clip.visible]
    assert len(visible) > 150
    assert [(c.name, c.view) for c in visible if not c.faults or c.misplaced] == []
    # With no phase currents, inrush through an earthed winding can pass for a fault.
    harmless = [c for c in found if not c.truths and c.view != "no_phase_currents"]
    assert len(harmless) > 100
    assert [(c.name, c.view) for c in harmless if c.faults] == []


@pytest.mark.parametrize("seed", range(4))
def test_hours_of_switching_retuning_and_weather_hold_no_event_of_ours(seed):
    history = random_history(seed, "imitators", duration_s=6 * 3600, phase_currents=seed % 2 == 1)
    assert not happened(run(history.substation, history.blocks()))
