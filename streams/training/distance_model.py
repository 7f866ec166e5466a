"""Trains both distance networks for each feeder of a substation, and writes the model file."""

import io
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from processors.arrays import Reals
from processors.location.abstention import NotApplicableError
from processors.location.changes import Changes
from processors.location.distance.networks import NETWORKS, Perceptron, pack
from processors.site import Earthing, Substation
from streams.atomic_file import replace_file
from streams.errors import SiteError
from streams.training.examples import random_fault
from streams.training.perceptron import fit_perceptron

KEPT_OUT = 0.2
"""The share of the faults that is kept out of training, to measure the error."""
_LINE_KEYS = ("length_km", "l1_mh_per_km", "l0_mh_per_km")


@dataclass(frozen=True, eq=False)
class Trained:
    perceptron: Perceptron
    mean_error_km: float


Model = Mapping[tuple[str, str], Trained]
"""By feeder and network."""


def trainable_feeders(substation: Substation) -> list[str]:
    """Those with line data. The transient also depends on the size of the whole network."""
    missing = [key for key in ("nominal_kv", "frequency_hz") if not getattr(substation, key)]
    if substation.earthing is None:
        missing.append("earthing")
    if substation.earthing is Earthing.RESISTOR and not substation.neutral_resistive_a:
        missing.append("neutral_resistive_a")
    missing += [f"capacitive_a of {f.id}" for f in substation.feeders if not f.capacitive_a]
    feeders = [f.id for f in substation.feeders if all(getattr(f, key) for key in _LINE_KEYS)]
    if not feeders:
        missing.append(f"a feeder with {', '.join(_LINE_KEYS)}")
    if missing:
        raise SiteError(f"to train for {substation.id}, the site file needs {'; '.join(missing)}")
    return feeders


def train(
    substation: Substation, faults: int, seed: int = 0, advance: Callable[[], None] = lambda: None
) -> Model:
    """Simulates `faults` on each feeder, calling `advance` after each. One seed, one model."""
    capacitive_a = np.array(float(sum(f.capacitive_a or 0 for f in substation.feeders)))
    seeds = np.random.default_rng(seed)
    model = {}
    for feeder in trainable_feeders(substation):
        examples, distances_km = [], []
        for fault_seed in seeds.integers(2**32, size=faults).tolist():
            record, distance_km = random_fault(substation, feeder, fault_seed)
            changes = Changes(record)
            with suppress(NotApplicableError):  # Nor would the networks be asked about this one.
                examples.append([features(changes, feeder) for features, _ in NETWORKS.values()])
                distances_km.append(distance_km)
            advance()
        if len(examples) < faults / 2:
            raise SiteError(
                f"most faults on {feeder} of {substation.id} have no usable charge transient; "
                "the distance networks are for isolated and high-impedance earthing"
            )
        for network, rows in zip(NETWORKS, zip(*examples, strict=True), strict=True):
            model[feeder, network] = _trained(np.array(rows), np.array(distances_km), capacitive_a)
    return model


def write_model(model: Model, path: Path) -> None:
    """An .npz of plain arrays. An earlier model is replaced only once this one is whole."""
    arrays = pack({key: trained.perceptron for key, trained in model.items()})
    content = io.BytesIO()
    np.savez(content, **arrays)  # type: ignore[arg-type]
    replace_file(path, content.getvalue())


def _trained(features: Reals, distances_km: Reals, capacitive_a: Reals) -> Trained:
    kept_out = round(KEPT_OUT * len(features))
    hidden, output = fit_perceptron(features[kept_out:], distances_km[kept_out:])
    perceptron = Perceptron(hidden, output, np.array(0.0), capacitive_a)
    errors_km = np.abs(perceptron.distance_km(features[:kept_out]) - distances_km[:kept_out])
    error_km = np.array(np.quantile(errors_km, 0.95))
    return Trained(replace(perceptron, error_km=error_km), float(errors_km.mean()))
