"""Fits a perceptron's weights to examples."""

import numpy as np
from scipy.optimize import minimize

from processors.arrays import Reals

UNITS = 20
ITERATIONS = 1500
WEIGHT_DECAY = 1e-5


def fit_perceptron(features: Reals, targets: Reals, seed: int = 0) -> tuple[Reals, Reals]:
    """Hidden and output weights, each with its bias last, by least squares with weight decay.

    `features` is [example, feature]. Training sees standardised values; the weights returned take
    and give the raw ones.
    """
    centre, spread = features.mean(axis=0), features.std(axis=0) + 0.01 * features.std()
    inputs = np.column_stack([(features - centre) / spread, np.ones(len(features))])
    wanted = (targets - targets.mean()) / targets.std()

    def split(weights: Reals) -> tuple[Reals, Reals]:
        return weights[: -UNITS - 1].reshape(-1, UNITS), weights[-UNITS - 1 :]

    def loss_and_gradient(weights: Reals) -> tuple[float, Reals]:
        hidden, output = split(weights)
        units = np.tanh(inputs @ hidden)
        errors = units @ output[:-1] + output[-1] - wanted
        into_units = np.outer(errors, output[:-1]) * (1 - units**2)
        gradient = np.concatenate([(inputs.T @ into_units).ravel(), errors @ units, [errors.sum()]])
        loss = np.mean(errors**2) + WEIGHT_DECAY * weights @ weights
        return float(loss) / 2, gradient / len(errors) + WEIGHT_DECAY * weights

    start = np.random.default_rng(seed).normal(0, 0.1, (inputs.shape[1] + 1) * UNITS + 1)
    options = {"maxiter": ITERATIONS, "ftol": 0, "gtol": 1e-7}
    hidden, output = split(
        minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", options=options).x
    )
    gains = hidden[:-1] / spread[:, None]
    output = output * targets.std()
    output[-1] += targets.mean()
    return np.vstack([gains, hidden[-1] - centre @ gains]), output
