"""Runs every location method on one earth fault."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from processors.events import Finding, Question
from processors.fault_record import FaultRecord
from processors.location import neutral_voltage
from processors.location.abstention import NotApplicableError, abstention
from processors.location.changes import Changes
from processors.location.distance.charge_transient import charge_transient_hz
from processors.location.distance.estimate import fault_distance
from processors.location.feeder.fusion import Fused
from processors.location.feeder.selection import select_feeder
from processors.location.phase_earthing import NOT_ADVISED, phase_earthing_advice
from processors.location.section import faulty_section

_Method = Callable[[Changes], tuple[str | float, str]]
_SECOND_OPINIONS: tuple[tuple[Question, str, _Method], ...] = (
    ("phase", "neutral_voltage", neutral_voltage.phase_by_impedance),
    ("phase", "angle_sectors", neutral_voltage.phase_by_sector),
    ("resistance", "neutral_voltage", neutral_voltage.resistance_by_impedance),
    ("resistance", "magnitudes", neutral_voltage.resistance_by_magnitudes),
    ("advice", "phase_earthing", phase_earthing_advice),
)


@dataclass(frozen=True, kw_only=True)
class Location:
    """None means not known; `findings` holds what each method said, or why it did not."""

    feeder: str | None = None
    """`BUS` if the fault is on the busbar, or on a feeder that is not measured."""
    feeder_confidence: float | None = None
    section: str | None = None
    distance_km: float | None = None
    distance_range_km: tuple[float, float] | None = None
    transient_hz: float | None = None
    phase_earthing_advised: bool | None = None
    findings: tuple[Finding, ...] = ()


# A dead channel makes 0/0 in places; each method checks that what it concludes is finite.
@np.errstate(all="ignore")
def locate(record: FaultRecord) -> Location:
    changes = Changes(record)
    fused, feeder_findings = select_feeder(changes)
    feeder = _text(fused.finding)
    section = faulty_section(changes, feeder)
    distance, distance_findings = fault_distance(changes, fused)
    opinions = [_ask(changes, *opinion) for opinion in _SECOND_OPINIONS]
    advice = _text(opinions[-1])
    transient_hz = None
    with suppress(NotApplicableError):
        transient_hz = round(charge_transient_hz(changes), 1)
    return Location(
        feeder=feeder,
        feeder_confidence=fused.finding.confidence,
        section=_text(section),
        distance_km=distance.km if distance else None,
        distance_range_km=distance.range_km if distance else None,
        transient_hz=transient_hz,
        phase_earthing_advised=None if advice is None else advice != NOT_ADVISED,
        findings=(fused.finding, *feeder_findings, section, *distance_findings, *opinions),
    )


@np.errstate(all="ignore")
def locate_along(record: FaultRecord, feeder: Finding) -> Location:
    """Only the distance, for a fault whose feeder is known by its current."""
    distance, findings = fault_distance(Changes(record), Fused(feeder))
    return Location(
        distance_km=distance.km if distance else None,
        distance_range_km=distance.range_km if distance else None,
        findings=tuple(findings),
    )


def _ask(changes: Changes, question: Question, name: str, method: _Method) -> Finding:
    try:
        answer, reason = method(changes)
    except NotApplicableError as why_not:
        return abstention(question, name, why_not)
    return Finding(question=question, method=name, answer=answer, reason=reason)


def _text(finding: Finding) -> str | None:
    return finding.answer if isinstance(finding.answer, str) else None
