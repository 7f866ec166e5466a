"""The staged faults at Kitee, as Hänninen, Lehtonen and their co-authors published them."""

import json
import math

import numpy as np
import pytest
from scipy.stats import norm

from processors.location.feeder import bayes
from processors.location.locate import locate
from processors.site import Earthing, Feeder, Substation
from tests.processors.location.faults import finding, from_phasors

# Paper C table 4: the fault's kΩ, five feeders' compensated currents in A, and 3·ΔU0 in V.
TABLE_4 = [
    (20, [0.047, 0.561, 0.010, 0.019, 0.017], 1350),
    (40, [0.053, 0.545, 0.019, 0.047, 0.056], 866),
    (60, [0.029, 0.345, 0.056, 0.025, 0.027], 574),
    (80, [0.036, 0.191, 0.006, 0.015, 0.014], 422),
    (100, [0.015, 0.197, 0.012, 0.034, 0.032], 365),
    (120, [0.010, 0.095, 0.007, 0.027, 0.018], 242),
    (160, [0.027, 0.157, 0.010, 0.026, 0.028], 201),
    (180, [0.035, 0.114, 0.022, 0.064, 0.061], 204),
    (200, [0.050, 0.120, 0.026, 0.069, 0.059], 154),
    (220, [0.006, 0.072, 0.005, 0.003, 0.001], 130),
]
# The paper gives no nameplate; these are about what the first row of its table 3 implies.
KITEE = Substation(
    id="kitee",
    nominal_kv=20,
    earthing=Earthing.COMPENSATED,
    neutral_inductive_a=38,
    neutral_resistive_a=3,
    feeders=tuple(
        Feeder(id=f"F{n}", capacitive_a=amperes) for n, amperes in enumerate([7, 8, 6, 15, 14], 1)
    ),
)


@pytest.mark.parametrize("row", range(8))
def test_paper_d_table_1_is_reproduced(shared, row):
    row = json.loads((shared / "paper-d-table-1.json").read_text())["rows"][row]
    currents, fault_a = np.array(row["currents_a"]), row["fault_current_a"]

    sigma_0 = bayes.sound_deviation(currents)
    sigma_0m = bayes.widened(sigma_0, currents.max())
    sigma_1c = bayes.failed_deviation(currents, sigma_0m)
    point = bayes.probabilities(currents, fault_a, sigma_0m, sigma_1c)
    # Eq. 7 as printed has the variance where a Gaussian has the deviation.
    overall = bayes.probabilities(currents, fault_a, sigma_0m, sigma_1c**2 + row["sigma_1um"] ** 2)

    keys = "sigma_0", "sigma_0m", "sigma_1c", "point_probability", "overall_probability"
    found = sigma_0, sigma_0m, sigma_1c, point[1], overall[1]
    assert found == pytest.approx([row[key] for key in keys], abs=1e-4)


@pytest.mark.parametrize(("kilohms", "compensated_a", "three_u0_v"), TABLE_4)
def test_paper_c_table_4_gives_the_second_feeder(kilohms, compensated_a, three_u0_v):
    u0_v = -three_u0_v / 3
    charging_a = [1j * f.capacitive_a / KITEE.phase_voltage_v * u0_v for f in KITEE.feeders]

    location = locate(from_phasors(KITEE, u0_v, np.add(charging_a, compensated_a)))

    assert finding(location, "compensated_currents").answer == "F2"
    currents = np.array(compensated_a)
    sigma_0 = bayes.widened(bayes.sound_deviation(currents), currents.max())
    sigma_1c = bayes.failed_deviation(currents, sigma_0)
    fault_a = KITEE.phase_voltage_v / (1e3 * kilohms)
    assert bayes.probabilities(currents, fault_a, sigma_0, sigma_1c).argmax() == 1


def test_widening_reaches_the_least_density():
    sigma = bayes.widened(0.001, largest=0.14)
    density = math.exp(-((0.14 / sigma) ** 2) / 2) / (sigma * math.sqrt(2 * math.pi))
    assert density == pytest.approx(0.01)


def test_probabilities_survive_currents_whose_densities_underflow():
    probabilities = bayes.probabilities(np.array([0.01, 90.0, 0.02]), 100.0, 0.01, 0.02)
    assert probabilities.tolist() == [0, 1, 0]


def test_the_probabilities_are_paper_ds_equations_written_out():
    currents, fault_a = np.array([0.021, 0.064, 0.008, 0.035, 0.027]), 0.058
    middle = np.array([0.021, 0.027, 0.035])
    sigma_0 = math.sqrt(np.mean(middle**2))
    sigma_1 = sigma_0 * math.sqrt(0.064 / (3 * middle.mean()) + 2 / 3)
    sound, failed = norm.pdf(currents, 0, sigma_0), norm.pdf(currents, fault_a, sigma_1)
    joint = np.array([failed[n] * np.delete(sound, n).prod() for n in range(5)])

    assert bayes.sound_deviation(currents) == pytest.approx(sigma_0)
    assert bayes.widened(sigma_0, currents.max()) == pytest.approx(sigma_0)
    assert bayes.failed_deviation(currents, sigma_0) == pytest.approx(sigma_1)
    found = bayes.probabilities(currents, fault_a, sigma_0, sigma_1)
    assert found == pytest.approx(joint / joint.sum())
