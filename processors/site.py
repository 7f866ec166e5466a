"""What is known of the network beforehand. Only ids are required; None means not known."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from processors.arrays import Reals
from processors.thresholds import Thresholds

BUS = "bus"
"""Stands where a feeder id would, for the busbar itself. No feeder may take it."""

LOWEST_PRIMARY_V = 1000.0
"""A lower phase voltage is secondary volts or raw counts, which give no ohms or amperes."""


class Earthing(StrEnum):
    ISOLATED = "isolated"
    COMPENSATED = "compensated"
    RESISTOR = "resistor"
    SOLID = "solid"
    """Or through so low an impedance that a fault is told by its current."""


@dataclass(frozen=True)
class ChannelSource:
    """A recorder's channel, and the factor that corrects it: negative if wired backwards."""

    name: str
    scale: float = 1.0
    angle: str | None = None
    """The column with a phasor's angle, where `name` is that of its magnitude."""
    imaginary: str | None = None
    """The column with a phasor's imaginary part, where `name` is that of its real part."""


@dataclass(frozen=True, kw_only=True)
class MeasuringPoint:
    """Current sensors part-way down a feeder. `capacitive_a` is that of the line beyond them."""

    id: str
    distance_km: float
    capacitive_a: float | None = None
    channels: Mapping[str, ChannelSource] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Feeder:
    """`capacitive_a` is the feeder's own earth-fault current, 3ωC0·E."""

    id: str
    capacitive_a: float | None = None
    length_km: float | None = None
    l1_mh_per_km: float | None = None
    l0_mh_per_km: float | None = None
    points: tuple[MeasuringPoint, ...] = ()
    channels: Mapping[str, ChannelSource] = field(default_factory=dict)
    thresholds: Thresholds | None = None
    """None: the substation's."""
    formerly: str | None = None
    """Its id before it was renamed."""


@dataclass(frozen=True, kw_only=True)
class Substation:
    """One galvanic network: a busbar and its feeders. Neutral currents are at full voltage."""

    id: str
    nominal_kv: float | None = None
    frequency_hz: float | None = None
    earthing: Earthing | None = None
    neutral_inductive_a: float | None = None
    neutral_resistive_a: float | None = None
    injected_hz: float | None = None
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    feeders: tuple[Feeder, ...] = ()
    channels: Mapping[str, ChannelSource] = field(default_factory=dict)
    thresholds: Thresholds = field(default_factory=Thresholds)
    distance_weights: Mapping[str, Reals] | None = field(default=None, compare=False, repr=False)
    formerly: str | None = None
    """Its id before it was renamed."""
    alignment_wait_s: float | None = None
    """How long a worker waits for a device that is behind the others."""
    recordings_only: bool = False
    """No live stream is expected, so silence is no trouble."""

    @property
    def phase_voltage_v(self) -> float | None:
        """Nominal RMS voltage from phase to earth."""
        return None if self.nominal_kv is None else self.nominal_kv * 1e3 / math.sqrt(3)

    @property
    def renamed_feeders(self) -> dict[str, str]:
        """Present ids, by former ones."""
        return {feeder.formerly: feeder.id for feeder in self.feeders if feeder.formerly}

    def feeder(self, feeder_id: str) -> Feeder:
        """The feeder of that id; a bare one if the data has it and the site file does not."""
        return next((f for f in self.feeders if f.id == feeder_id), None) or Feeder(id=feeder_id)

    def thresholds_of(self, feeder_id: str | None) -> Thresholds:
        """A feeder's own, or else the substation's."""
        return self.feeder(feeder_id or BUS).thresholds or self.thresholds


Site = Mapping[str, Substation]
"""A fleet's substations, by id."""
