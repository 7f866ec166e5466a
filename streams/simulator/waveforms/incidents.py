"""What can happen during a recording. Times count from its start."""

import math
from dataclasses import dataclass
from typing import Literal

from processors.blocks import Role
from processors.events import EventKind, Phase


@dataclass(frozen=True, kw_only=True)
class Restrikes:
    """A gap that breaks down at about `strike_pu` of the peak phase voltage.

    Each strike burns for at least `burn_s`, and goes out at its next current zero.
    """

    strike_pu: float = 0.8
    burn_s: float = 0.001
    recovery_s: float = 0.004


@dataclass(frozen=True, kw_only=True)
class EmanuelArc:
    """Conducts only beyond a voltage that differs by polarity and flickers between half cycles."""

    positive_pu: float = 0.35
    negative_pu: float = 0.45
    flicker: float = 0.1


@dataclass(frozen=True, kw_only=True)
class EarthFault:
    """`feeder` may be "bus". After `duration_s` it goes out at a current zero.

    Two at once on different phases make a double earth fault.
    """

    start_s: float
    feeder: str
    phase: Phase
    resistance_ohm: float
    distance_km: float | None = None
    """None: halfway."""
    duration_s: float = math.inf
    arc: Restrikes | EmanuelArc | None = None


@dataclass(frozen=True, kw_only=True)
class ShortCircuit:
    """Between two phases or all three, clear of earth."""

    start_s: float
    feeder: str
    phases: str = "BC"
    resistance_ohm: float = 1.0
    distance_km: float | None = None
    duration_s: float = math.inf


@dataclass(frozen=True, kw_only=True)
class BrokenConductor:
    """It hangs, or after `falls_s` one of its ends lies on the ground."""

    start_s: float
    feeder: str
    phase: Phase
    distance_km: float | None = None
    load_beyond: float = 1.0
    """The share of the feeder's load that is beyond the break."""
    down: Literal["source", "load"] | None = None
    resistance_ohm: float = 1000.0
    falls_s: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Trip:
    """A feeder's breaker opens, each pole at its current zero, and recloses after `dead_s`.

    That of "bus" is the incomer, whose poles always open together.
    """

    start_s: float
    feeder: str
    dead_s: float = math.inf
    phases: str = "ABC"


@dataclass(frozen=True, kw_only=True)
class LoadSwitching:
    """A load across three phases, two, or one and a solid neutral, comes on or goes off."""

    start_s: float
    feeder: str
    current_a: float = 20.0
    phases: str = "ABC"
    on: bool = True
    ramp_s: float = 0.0


@dataclass(frozen=True, kw_only=True)
class MotorStart:
    """Direct on line. `current_a` is what it draws once it has run up."""

    start_s: float
    feeder: str
    current_a: float = 40.0
    starting_ratio: float = 6.0
    run_up_s: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Inrush:
    """A transformer is energised. Its winding is in delta, or in star to a solid neutral."""

    start_s: float
    feeder: str
    rated_a: float = 40.0
    remanence_pu: tuple[float, float, float] = (0.6, -0.6, 0.0)
    earthed: bool = False


@dataclass(frozen=True, kw_only=True)
class Sag:
    """A fault upstream of the transformer lowers one phase, the voltage between two, or all."""

    start_s: float
    duration_s: float = 0.1
    remaining_pu: float = 0.6
    phases: str = "ABC"


@dataclass(frozen=True, kw_only=True)
class SaturableTransformers:
    """Voltage transformers that a fault going out at `start_s` may throw into ferroresonance.

    Their impedances are given against that of one phase's capacitance to earth. The defaults
    swing at half the mains frequency; 1.5, 0.15 and 0.005 at the mains frequency itself.
    """

    start_s: float
    knee_pu: float = 1.3
    saturated_pu: float = 0.7
    winding_pu: float = 0.1


@dataclass(frozen=True, kw_only=True)
class CapacitorSwitching:
    """An unearthed bank on a feeder or the busbar."""

    start_s: float
    feeder: str = "bus"
    current_a: float = 30.0
    on: bool = True


@dataclass(frozen=True, kw_only=True)
class LineSwitching:
    """A section at a feeder's far end, with `capacitive_a` of earth-fault current."""

    start_s: float
    feeder: str
    capacitive_a: float = 1.5
    asymmetry: tuple[float, float, float] = (0.02, -0.02, 0.0)
    """Relative excess of each phase's capacitance."""
    pole_scatter_s: float = 0.0
    """From one pole's moving to the next."""
    on: bool = True


@dataclass(frozen=True, kw_only=True)
class CoilStep:
    start_s: float
    change_a: float


@dataclass(frozen=True, kw_only=True)
class BlownFuse:
    """A voltage transformer's fuse. A primary one also shows in the measured U0."""

    start_s: float
    phase: Phase
    primary: bool = True
    remaining_pu: float = 0.05


@dataclass(frozen=True, kw_only=True)
class ChannelOffset:
    """Volts or amperes added to one channel: an input's error, or a current transformer's tail."""

    start_s: float
    role: Role
    size: float
    feeder: str = "bus"
    decay_s: float = math.inf


Incident = (
    EarthFault
    | BrokenConductor
    | ShortCircuit
    | Trip
    | LoadSwitching
    | CapacitorSwitching
    | LineSwitching
    | CoilStep
    | MotorStart
    | Inrush
    | Sag
    | SaturableTransformers
    | BlownFuse
    | ChannelOffset
)


@dataclass(frozen=True, kw_only=True)
class Truth:
    """What really happened, under the names that `Event` uses. None: does not apply."""

    kind: EventKind
    start_s: float
    duration_s: float = 0.0
    feeder: str | None = None
    phase: Phase | None = None
    resistance_ohm: float | None = None
    distance_km: float | None = None
    arcing: bool | None = None
    strikes: int | None = None
    self_extinguished: bool | None = None
    subharmonic_hz: float | None = None
    evolved_into: EventKind | None = None
    feeders: tuple[str, ...] = ()
    reached_earth: bool | None = None
