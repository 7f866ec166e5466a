import numpy as np
import pytest

from tests.processors.monitoring.bench import HOUR, VOLTAGE_V, Bench, column, statuses, strike

RULE = "coil_off_tune"


def test_a_coil_far_off_tune_shows_in_the_currents_and_clears_when_retuned():
    bench = Bench(2 * HOUR, "compensated")
    bench.imbalance_s *= 4
    bench.neutral_s -= 1400e-6j * bench.during(0, HOUR)
    results = bench.run()
    assert statuses(results, RULE) == ["raised", "escalated", "cleared"]
    detuning = column(results, "condition", "detuning_percent")[[50, -1], 0]
    assert detuning == pytest.approx([54, 8], abs=5)
    assert column(results, "condition", "state")[[50, -1], 0].tolist() == [1, 0]


@pytest.mark.parametrize(("detuning_percent", "alerts"), [(-12, 0), (-35, 1)])
def test_the_ringing_after_a_fault_shows_the_tuning_at_once(detuning_percent, alerts):
    results = (
        Bench(0, "compensated").monitor().observe(strike(0, coil_detuning_percent=detuning_percent))
    )
    assert len(statuses(results, RULE)) == alerts


def test_an_isolated_network_has_no_tuning_and_its_capacitive_current_to_fear():
    results = Bench(180).run()
    assert np.isnan(column(results, "condition", "detuning_percent")).all()
    current_a = column(results, "condition", "prospective_current_a")
    assert current_a == pytest.approx(3050e-6 * VOLTAGE_V, rel=0.03)
