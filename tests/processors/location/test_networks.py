from dataclasses import replace

import numpy as np
import pytest

from processors.location.distance.networks import WeightsError, unpack
from processors.location.locate import locate
from tests.processors.location.faults import finding, simulated

NETWORK = "F2/neural_u0_spectrum"


def version_1(capacitive_a=20.0):
    """The stored format, frozen: one unit that reads the spectrum's first line."""
    hidden = np.zeros((36, 1))
    hidden[0], hidden[-1] = 0.5, 0.25
    return {
        "version": np.array(1.0),
        f"{NETWORK}/hidden": hidden,
        f"{NETWORK}/output": np.array([2.0, 7.0]),
        f"{NETWORK}/error_km": np.array(1.5),
        f"{NETWORK}/capacitive_a": np.array(capacitive_a),
    }


def neural_finding(weights, network="neural_u0_spectrum"):
    record = simulated(ohms=10.0)
    record = replace(record, substation=replace(record.substation, distance_weights=weights))
    return finding(locate(record), network, "distance")


def network_size_a():
    return sum(feeder.capacitive_a for feeder in simulated(ohms=10.0).substation.feeders)


def test_a_version_1_model_still_reads():
    perceptron = unpack(version_1())["F2", "neural_u0_spectrum"]
    assert perceptron.distance_km(np.ones(35)) == pytest.approx(2 * np.tanh(0.75) + 7)
    assert 7 < neural_finding(version_1(network_size_a())).answer < 9


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": np.array(2.0)}, "format version 2"),
        ({f"{NETWORK}/hidden": np.zeros((5, 1))}, "damaged"),
        ({f"{NETWORK}/output": np.array([np.nan, 1.0])}, "damaged"),
        ({f"{NETWORK}/error_km": np.array("one")}, "damaged"),
    ],
)
def test_a_later_or_damaged_model_is_refused(change, message):
    with pytest.raises(WeightsError, match=message):
        unpack(version_1() | change)
    assert message in neural_finding(version_1() | change).reason


def test_the_networks_abstain_without_a_model_for_this_feeder_and_size():
    assert "no distance model" in neural_finding(None).reason
    assert "not trained for F2" in neural_finding(version_1(), "neural_voltage_current").reason
    assert "trained on a network of" in neural_finding(version_1(1.3 * network_size_a())).reason
