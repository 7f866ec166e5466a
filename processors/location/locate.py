"""Runs every location method on one earth fault."""

from dataclasses import dataclass

from processors.events import Finding
from processors.fault_record import FaultRecord
from processors.location.qu import qu_curve


@dataclass(frozen=True, kw_only=True)
class Location:
    """None means not known; `findings` holds what each method said, or why it did not."""

    feeder: str | None = None
    feeder_confidence: float | None = None
    section: str | None = None
    distance_km: float | None = None
    distance_range_km: tuple[float, float] | None = None
    transient_hz: float | None = None
    phase_earthing_advised: bool | None = None
    findings: tuple[Finding, ...] = ()


def locate(record: FaultRecord) -> Location:
    span = slice(record.onset, record.onset + record.samples_per_cycle // 2)
    slopes = {}
    for name, currents in record.feeders.items():
        voltage, charge = qu_curve(record.u0[span], currents.residual[span], record.rate_hz)
        slopes[name] = float(voltage @ charge)
    feeder = min(
        (name for name in slopes if slopes[name] < 0), key=slopes.__getitem__, default=None
    )
    reason = "" if feeder else "no feeder's charge falls as the neutral voltage rises"
    finding = Finding(question="feeder", method="qu", answer=feeder, reason=reason)
    return Location(feeder=feeder, findings=(finding,))
