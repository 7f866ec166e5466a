"""When alerts are raised. Each field is a site-file key, for a fleet, substation or feeder."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Thresholds:
    """Every value is positive. docs/alerts.md says how to tune each."""

    incipient_resistance_ohm: float = math.inf
    """No fainter leak raises an alert. Unset, each feeder's own floor decides."""
    incipient_urgent_resistance_ohm: float = 50e3
    incipient_confirm_s: float = 300.0
    incipient_clear_s: float = 86_400.0
    baseline_drift_s_per_day: float = 0.1e-6

    breakdown_resistance_ohm: float = 5e3
    forecast_horizon_s: float = 14 * 86_400.0
    forecast_urgent_s: float = 7200.0

    recurring_faults: int = 3
    recurring_window_s: float = 86_400.0
    arcing_strikes_per_hour: float = 30.0
    arcing_rise_ratio: float = 3.0

    distortion_rise_ratio: float = 3.0
    distortion_rise_a: float = 0.02

    sustained_fault_s: float = 1.0
    fault_u0_percent: float = 30.0
    incipient_u0_percent: float = 10.0
    dissipation_percent: float = 8.0
    coil_detuning_percent: float = 20.0
    prospective_current_a: float = 60.0

    stream_quality_s: float = 600.0
