"""Things that happened on a busbar, and the evidence for them."""

import hashlib
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

Phase = Literal["A", "B", "C"]
PHASES: tuple[Phase, ...] = ("A", "B", "C")


class EventKind(StrEnum):
    EARTH_FAULT = "earth_fault"
    SHORT_CIRCUIT = "short_circuit"
    DOUBLE_EARTH_FAULT = "double_earth_fault"
    INTERRUPTION = "interruption"
    """The busbar lost its supply."""
    RINGING = "ringing"
    """The neutral rings down from a strike that was not itself recorded."""
    LOAD_SWITCHING = "load_switching"
    LINE_SWITCHING = "line_switching"
    CAPACITOR_SWITCHING = "capacitor_switching"
    COIL_RETUNING = "coil_retuning"
    WEATHER = "weather"
    BREAKER_OPENED = "breaker_opened"
    BREAKER_CLOSED = "breaker_closed"
    FUSE_FAILURE = "fuse_failure"
    BASELINE_RESET = "baseline_reset"
    DISTURBANCE = "disturbance"
    """Something changed that no rule names."""
    BROKEN_CONDUCTOR = "broken_conductor"
    FERRORESONANCE = "ferroresonance"


FAULT_KINDS = (EventKind.EARTH_FAULT, EventKind.DOUBLE_EARTH_FAULT, EventKind.SHORT_CIRCUIT)


class Verdict(StrEnum):
    NOT_ASSESSED = "not_assessed"
    """Faults could not be looked for, or the channels cannot tell what was seen from one."""
    NORMAL = "normal"
    DISTURBANCE = "disturbance"
    INCIPIENT = "incipient"
    PERMANENT = "permanent"

    @property
    def is_fault(self) -> bool:
        return self in (Verdict.INCIPIENT, Verdict.PERMANENT)

    @property
    def concern(self) -> int:
        """For sorting. What was not assessed ranks above the harmless, and below a fault."""
        return _BY_CONCERN.index(self)


_BY_CONCERN = (
    Verdict.NORMAL,
    Verdict.DISTURBANCE,
    Verdict.NOT_ASSESSED,
    Verdict.INCIPIENT,
    Verdict.PERMANENT,
)

Question = Literal["type", "feeder", "phase", "resistance", "section", "distance", "advice"]


@dataclass(frozen=True, kw_only=True)
class Finding:
    """What one method said. It has abstained if `answer` is None, and `reason` says why."""

    question: Question
    method: str
    answer: str | float | None
    confidence: float | None = None
    reason: str = ""
    scores: dict[str, float] = field(default_factory=dict)
    """Support for each candidate, from 0 to 1."""


@dataclass(frozen=True, kw_only=True)
class Distortion:
    """THD of a residual quantity in two bands, orders 2 to 6 and 7 to 20."""

    signal: Literal["u0", "ir"]
    period: Literal["normal", "before", "during"]
    low_percent: float | None
    high_percent: float | None


@dataclass(frozen=True, kw_only=True)
class Event:
    """None means not known; for the main estimates, `findings` holds the reason.

    A long event is reported while `ongoing` and again when over. The later report replaces the
    earlier, and never differs from it in substation, kind, start, feeder or phase.
    """

    substation: str
    kind: EventKind
    start_us: int
    duration_s: float
    verdict: Verdict = Verdict.DISTURBANCE
    ongoing: bool = False
    feeder: str | None = None
    feeder_confidence: float | None = None
    phase: Phase | None = None
    summary: str = ""

    resistance_ohm: float | None = None
    """The lowest settled value."""
    time_to_minimum_s: float | None = None
    resistance_track: tuple[tuple[float, float], ...] = ()
    """Seconds from the start, and ohms."""
    u0_percent: float | None = None
    """Largest neutral voltage, against the phase voltage."""
    fault_current_a: float | None = None

    arcing: bool | None = None
    strikes: int | None = None
    arcing_time_s: float | None = None
    overvoltage_pu: float | None = None
    half_cycle_asymmetry: float | None = None
    flicker: float | None = None
    crest_factor: float | None = None
    third_harmonic_change_a: float | None = None
    self_extinguished: bool | None = None
    extinction_current_a: float | None = None

    transient_hz: float | None = None
    subharmonic_hz: float | None = None
    subharmonic_v: float | None = None
    subharmonic_decay_s: float | None = None
    coil_detuning_percent: float | None = None
    """From the ringing; positive when the coil's current exceeds the capacitive current."""
    coil_damping_percent: float | None = None
    distortion: tuple[Distortion, ...] = ()

    section: str | None = None
    distance_km: float | None = None
    distance_range_km: tuple[float, float] | None = None
    phase_earthing_advised: bool | None = None
    evolved_into: EventKind | None = None
    findings: tuple[Finding, ...] = ()
    feeders: tuple[str, ...] = ()
    """Of a double earth fault: each feeder that is known to carry it."""
    reached_earth: bool | None = None
    """Of a broken conductor."""
    recordings_joined: int | None = None
    """How many devices' recordings of this one fault were taken together."""

    @property
    def end_us(self) -> int:
        return self.start_us + round(self.duration_s * 1e6)

    @property
    def id(self) -> str:
        """The same on every replay, and safe in a URL."""
        key = f"{self.substation}\n{self.kind}\n{self.feeder}\n{self.start_us}"
        return f"{self.start_us}-{hashlib.sha256(key.encode()).hexdigest()[:10]}"
