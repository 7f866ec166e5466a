"""What is known of one feeder's insulation."""

from dataclasses import dataclass, field

from processors.monitoring.insulation.admittance import Admittance, Residual
from processors.monitoring.insulation.baseline import Baseline, Sample
from processors.monitoring.insulation.fault_fit import FaultFit
from processors.monitoring.insulation.steps import Step
from processors.monitoring.insulation.weather import Wetness

SUSPECT = 2.5**2
"""The χ² from which a feeder no longer passes for healthy."""


@dataclass(slots=True)
class FeederInsulation:
    baseline: Baseline | None = None
    admittance: Admittance | None = None
    """Kept here only while there is no baseline to hold it."""
    not_before_us: int | None = None
    inherited_fault: tuple[int, float] | None = None
    """Phase and conductance of a fault known to stand before the baseline is taken."""
    frame_variance: float = 0.0
    step: Step | None = None
    wetness: Wetness = field(default_factory=Wetness)
    fit: FaultFit | None = None
    leaking_s: float = 0.0
    """For how long it has shown some conductance, clear or not."""
    clear: bool = False
    """The conductance stands clear of its uncertainty, of the weather and of other feeders."""
    switched_off: bool = False

    @property
    def sudden(self) -> bool:
        """Whether what it shows now came in a step."""
        return self.step is not None or self.inherited_fault is not None


@dataclass(slots=True)
class Look:
    """One feeder in the span at hand, and how it has changed since the span before."""

    id: str
    feeder: FeederInsulation
    baseline: Baseline
    now: Sample
    jump: Residual
    jump_surprise: float
    jumped: bool
