import numpy as np

from processors.location.distance.networks import Perceptron
from streams.training.perceptron import fit_perceptron


def test_a_curved_function_of_unscaled_inputs_is_learned():
    features = np.random.default_rng(1).uniform([100, -1], [300, 1], (300, 2))
    targets = 20 + np.sqrt(features[:, 0]) * features[:, 1] ** 2

    weights = fit_perceptron(features[:200], targets[:200])

    predicted = Perceptron(*weights, 0, 0).distance_km(features[200:])
    assert np.abs(predicted - targets[200:]).mean() < 0.05 * targets.std()
