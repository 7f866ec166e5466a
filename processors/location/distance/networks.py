"""Distance from two small perceptrons on the charge transient (Hänninen §5.5, papers F and G).

Weights are named arrays: "version", and "FEEDER/NETWORK/PART" for each part of a `Perceptron`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields

import numpy as np

from processors.arrays import Reals
from processors.errors import ZeroseqError
from processors.location.abstention import NotApplicableError
from processors.location.changes import Changes
from processors.location.distance.charge_transient import transient
from processors.physics.waves import smoothed

VERSION = 1
SAMPLE_TIMES_S = np.arange(25) / 5000
SPECTRUM_HZ = np.linspace(125, 833, 35)
"""The inputs of papers F and G."""
SMOOTHING_S = 0.0004
"""Half the filter's width, against aliasing at 5 kHz."""
CURRENT_SCALE_OHM = 100.0
"""About a network's surge impedance at the transient, so that both inputs are of like size."""
SIZE_TOLERANCE = 0.15
"""How far the network may grow or shrink before the transient is no longer the one trained on."""


class WeightsError(ZeroseqError):
    """A distance model is damaged, or from a later release."""


@dataclass(frozen=True, eq=False)
class Perceptron:
    """One hidden layer of tanh units, from features to kilometres."""

    hidden: Reals
    """[feature + 1, unit]; the last row is the bias."""
    output: Reals
    """[unit + 1]."""
    error_km: Reals
    """The error that 95 % of the faults kept out of training stayed within."""
    capacitive_a: Reals
    """Of the whole network, when it was trained."""

    def distance_km(self, features: Reals) -> Reals:
        units = np.tanh(features @ self.hidden[:-1] + self.hidden[-1])
        return np.asarray(units @ self.output[:-1] + self.output[-1])


def voltage_current_features(changes: Changes, feeder: str) -> Reals:
    """The first 5 ms of the faulty phase's transient voltage and current, at 5 kHz (paper F)."""
    record, phase = changes.record, changes.faulty_phase
    currents = record.feeders[feeder].phases
    if currents is None:
        raise NotApplicableError(f"needs the phase currents of {feeder}")
    half_width = max(round(SMOOTHING_S * record.rate_hz), 2)
    voltage, current = (
        np.interp(SAMPLE_TIMES_S * record.rate_hz, np.arange(len(wave)), smoothed(wave, half_width))
        for wave in transient(changes, np.array([record.voltages[phase], currents[phase]]))
    )
    # Either polarity, and any instant of the strike, then look much alike.
    scale = np.copysign(np.abs(voltage).max() or 1.0, voltage[1])
    return np.asarray(np.concatenate([voltage, CURRENT_SCALE_OHM * current]) / scale)


def u0_spectrum_features(changes: Changes, feeder: str) -> Reals:
    """The neutral voltage's transient spectrum, against its peak (paper G). Needs no current."""
    u0 = transient(changes, changes.record.u0)
    times_s = np.arange(len(u0)) / changes.record.rate_hz
    spectrum = np.abs(np.exp(-2j * np.pi * np.outer(SPECTRUM_HZ, times_s)) @ u0)
    return np.asarray(spectrum / (spectrum.max() or 1.0))


NETWORKS: dict[str, tuple[Callable[[Changes, str], Reals], int]] = {
    "neural_voltage_current": (voltage_current_features, 2 * len(SAMPLE_TIMES_S)),
    "neural_u0_spectrum": (u0_spectrum_features, len(SPECTRUM_HZ)),
}
"""Each network's inputs, and how many there are."""


def pack(perceptrons: Mapping[tuple[str, str], Perceptron]) -> dict[str, Reals]:
    """Named arrays, from perceptrons by feeder and network."""
    return {"version": np.array(float(VERSION))} | {
        f"{feeder}/{network}/{part.name}": getattr(perceptron, part.name)
        for (feeder, network), perceptron in perceptrons.items()
        for part in fields(Perceptron)
    }


def unpack(weights: Mapping[str, Reals]) -> dict[tuple[str, str], Perceptron]:
    """The inverse of `pack`, with every array checked."""
    version = np.asarray(weights.get("version", "none")).tolist()
    if version != VERSION:
        raise WeightsError(f"it has format version {version!s:.20}; this release reads {VERSION}")
    names = [key.removesuffix("/hidden") for key in weights if key.endswith("/hidden")]
    return {name.rpartition("/")[::2]: _perceptron(weights, name) for name in names}


def neural_distance(changes: Changes, feeder: str, network: str) -> tuple[float, float]:
    """The distance and its error, in km."""
    substation = changes.record.substation
    if substation.distance_weights is None:
        raise NotApplicableError("no distance model is trained for this substation")
    try:
        perceptron = unpack(substation.distance_weights).get((feeder, network))
    except WeightsError as error:
        raise NotApplicableError(f"the distance model cannot be used: {error}") from error
    if perceptron is None:
        raise NotApplicableError(f"the distance model was not trained for {feeder}")
    known = changes.record.admittances_siemens
    voltage_v = substation.phase_voltage_v or changes.phase_voltage_v
    capacitive_a = sum(
        known[f.id].imag * voltage_v if f.id in known else f.capacitive_a or 0.0
        for f in substation.feeders
    )
    if abs(capacitive_a - perceptron.capacitive_a) > SIZE_TOLERANCE * perceptron.capacitive_a:
        raise NotApplicableError(
            f"trained on a network of {perceptron.capacitive_a:.1f} A, not {capacitive_a:.1f} A"
        )
    features, _ = NETWORKS[network]
    return float(perceptron.distance_km(features(changes, feeder))), float(perceptron.error_km)


def _perceptron(weights: Mapping[str, Reals], name: str) -> Perceptron:
    parts = [np.asarray(weights.get(f"{name}/{part.name}")) for part in fields(Perceptron)]
    _, inputs = NETWORKS.get(name.rpartition("/")[2], (None, 0))
    units = parts[1].size - 1
    shapes = [(inputs + 1, units), (units + 1,), (), ()]
    for part, shape in zip(parts, shapes, strict=True):
        if part.shape != shape or part.dtype.kind != "f" or not np.isfinite(part).all():
            raise WeightsError(f"the weights of {name} are damaged")
    return Perceptron(*parts)
