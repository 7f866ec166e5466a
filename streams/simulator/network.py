"""A medium-voltage network as it really is, beside the nameplate that its owner believes."""

import math
from dataclasses import dataclass

import numpy as np

from processors.errors import ZeroseqError
from processors.events import PHASES, Phase
from processors.site import Earthing, Substation

PerPhase = tuple[float, float, float]

ROTATION = np.exp(-2j * np.pi / 3 * np.arange(3))
"""Phases A, B and C of a positive-sequence set."""

BUSBAR_CAPACITANCE_F = 10e-9
"""From each phase to earth: the switchgear and the transformer's cables."""


class ScenarioError(ZeroseqError):
    """What was asked of the simulator does not fit the network."""


@dataclass(frozen=True, kw_only=True)
class Line:
    """A feeder. Capacitance and leakage are totals from each phase to earth."""

    id: str
    length_km: float
    cable: bool
    capacitance_f: PerPhase
    leakage_siemens: PerPhase
    l1_mh_per_km: float
    l0_mh_per_km: float
    r1_ohm_per_km: float
    r0_ohm_per_km: float
    load_a: float
    power_factor: float
    eddy_share: float = 0.2
    """Of L0, what eddy currents in the earth turn into loss at some kilohertz."""
    series_asymmetry: PerPhase = (0.0, 0.0, 0.0)
    """Relative excess of each phase's impedance: what drives residual current round a loop."""
    points: tuple[tuple[str, float], ...] = ()
    """Id and distance of each measuring point, nearest first."""
    earthed_load_a: PerPhase = (0.0, 0.0, 0.0)
    """From each phase to the neutral of a four-wire feeder, besides `load_a`."""


@dataclass(frozen=True, kw_only=True)
class Network:
    """One busbar and its feeders. Vary one with `dataclasses.replace`."""

    nameplate: Substation
    """What a site file would say of it."""
    seed: int
    """Fixes its meters' errors."""
    nominal_v: float
    """RMS, phase to earth."""
    nominal_hz: float
    earthing: Earthing
    lines: tuple[Line, ...]
    source_mh: float
    inductive_a: float
    """Of the coil, or else of the voltage transformers, at nominal voltage and frequency."""
    winding_decay_s: float
    """2L/R of that inductance."""
    resistive_a: float
    """Of the resistance to earth, or of the losses in parallel with the coil."""
    frequency_hz: float
    voltage_pu: float = 1.0
    harmonics: tuple[tuple[int, float], ...] = ()
    """Order, and size against the fundamental, in the source."""
    loop: tuple[str, str] | None = None
    """Two feeders whose far ends are tied."""
    injected_hz: float | None = None
    injected_a: float = 0.5
    neutral_mh: float = 0.0
    """Of a solid earthing: the transformer's and any reactor's, in series with its resistance."""

    @property
    def id(self) -> str:
        return self.nameplate.id

    @property
    def feeders(self) -> tuple[str, ...]:
        return tuple(line.id for line in self.lines)

    @property
    def amperes_per_farad(self) -> float:
        """Turns a capacitance, summed over the phases, into earth-fault current."""
        return 2 * math.pi * self.nominal_hz * self.nominal_v

    @property
    def capacitive_a(self) -> float:
        """The whole network's capacitive earth-fault current."""
        farads = sum(sum(line.capacitance_f) for line in self.lines) + 3 * BUSBAR_CAPACITANCE_F
        return farads * self.amperes_per_farad

    @property
    def ringing_hz(self) -> float | None:
        """Where the neutral's inductance resonates with the lines; None if a resistor damps it."""
        if self.earthing in (Earthing.RESISTOR, Earthing.SOLID) or not self.inductive_a:
            return None
        return self.nominal_hz * math.sqrt(self.inductive_a / self.capacitive_a)

    def line(self, feeder: str) -> Line:
        for line in self.lines:
            if line.id == feeder:
                return line
        raise ScenarioError(f"{self.id} has no feeder {feeder!r}, only {', '.join(self.feeders)}")

    def peak_s(self, phase: Phase, after_s: float) -> float:
        """When that phase's source voltage next peaks, which is when insulation gives way."""
        lag = PHASES.index(phase) / 3
        return (math.ceil(after_s * self.frequency_hz - lag) + lag) / self.frequency_hz


def per_phase(values: np.ndarray) -> PerPhase:
    return float(values[0]), float(values[1]), float(values[2])
