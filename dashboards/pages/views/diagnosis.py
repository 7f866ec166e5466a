"""An event and its methods' findings, in words."""

from dataclasses import dataclass
from typing import get_args

from dashboards.pages.wording import counted, label, quantity
from processors.events import Event, EventKind, Finding, Question
from processors.site import BUS

_QUESTIONS: dict[Question, str] = {
    "type": "What happened?",
    "feeder": "Which feeder?",
    "phase": "Which phase?",
    "resistance": "How resistive?",
    "section": "Which section?",
    "distance": "How far?",
    "advice": "Would phase earthing help?",
}
_ANSWER_UNITS: dict[Question, str] = {"resistance": "Ω", "distance": "km"}

# Heading: (label, the event's field, unit).
_MEASUREMENTS = {
    "Fault": (
        ("Neutral voltage, largest", "u0_percent", "%"),
        ("Fault current", "fault_current_a", "A"),
        ("Time to lowest resistance", "time_to_minimum_s", "s"),
        ("Charge transient", "transient_hz", "Hz"),
        ("Current at extinction", "extinction_current_a", "A"),
    ),
    "Arcing": (
        ("Arcing time", "arcing_time_s", "s"),
        ("Overvoltage", "overvoltage_pu", "pu"),
        ("Half-cycle asymmetry", "half_cycle_asymmetry", ""),
        ("Flicker", "flicker", ""),
        ("Crest factor", "crest_factor", ""),
        ("Change of 3rd harmonic", "third_harmonic_change_a", "A"),
    ),
    "Oscillation of the neutral": (
        ("Frequency", "subharmonic_hz", "Hz"),
        ("Amplitude", "subharmonic_v", "V"),
        ("Decay time", "subharmonic_decay_s", "s"),
        ("Coil detuning", "coil_detuning_percent", "%"),
        ("Coil damping", "coil_damping_percent", "%"),
    ),
}


@dataclass(frozen=True)
class MethodRow:
    """One method's answer, or all the methods that abstained for one reason."""

    methods: list[str]
    answer: str | None
    confidence: float | None
    reason: str
    dissents: bool
    """It names another feeder or phase than the diagnosis does."""


def headline(event: Event) -> str:
    """Such as "Earth fault on F2, phase B"."""
    text = label(event.kind)
    if len(event.feeders) > 1:
        return f"{text} on {' and '.join(event.feeders)}"
    if event.feeder is not None:
        text += " on the busbar" if event.feeder == BUS else f" on {event.feeder}"
    return f"{text}, phase {event.phase}" if event.phase else text


def sentence(event: Event) -> str:
    """The processor's own summary where it gave one."""
    if event.summary:
        return event.summary
    parts = []
    if event.resistance_ohm is not None:
        parts.append(f"through {quantity(event.resistance_ohm, 'Ω')}")
    if event.arcing:
        parts.append(f"arcing, {counted(event.strikes, 'strike')}" if event.strikes else "arcing")
    if event.evolved_into:
        parts.append(f"turned into a {label(event.evolved_into).lower()}")
    ending = "went out by itself after" if event.self_extinguished else "lasted"
    parts.append(
        f"{'still on after' if event.ongoing else ending} {quantity(event.duration_s, 's')}"
    )
    if event.subharmonic_hz is not None:
        parts.append(f"the neutral rang at {quantity(event.subharmonic_hz, 'Hz')}")
    return f"{headline(event)}: {'; '.join(parts)}."


def opinions(event: Event) -> dict[str, list[MethodRow]]:
    """By question; within each, the methods that answered come before those that abstained."""
    findings = sorted(event.findings, key=lambda finding: finding.answer is None)
    by_question = {
        _QUESTIONS[question]: _rows([f for f in findings if f.question == question], event)
        for question in get_args(Question)
    }
    return {question: said for question, said in by_question.items() if said}


def unknowns(event: Event) -> dict[str, str]:
    """What a fault's diagnosis lacks, each with the first reason that a method gave."""
    answers = {"feeder": event.feeder, "phase": event.phase, "resistance": event.resistance_ohm}
    lacking: dict[str, str] = {}
    for finding in event.findings:
        if answers.get(finding.question, "") is None and finding.answer is None and finding.reason:
            lacking.setdefault(finding.question, finding.reason)
    return lacking


def measurements(event: Event) -> dict[str, dict[str, str]]:
    """What was measured beyond the diagnosis, by heading. The unknown is left out."""
    groups = {
        heading: {
            name: quantity(value, unit)
            for name, field, unit in rows
            if (value := getattr(event, field)) is not None
        }
        for heading, rows in _MEASUREMENTS.items()
    }
    return {heading: rows for heading, rows in groups.items() if rows}


def _rows(findings: list[Finding], event: Event) -> list[MethodRow]:
    rows: dict[int | str, MethodRow] = {}
    for number, finding in enumerate(findings):
        key = finding.reason if finding.answer is None else number
        if key in rows:
            rows[key].methods.append(finding.method)
        else:
            rows[key] = _row(finding, event)
    return list(rows.values())


def _row(finding: Finding, event: Event) -> MethodRow:
    answer = finding.answer
    chosen = {"feeder": event.feeder, "phase": event.phase}.get(finding.question)
    dissents = chosen is not None and answer not in (None, chosen, *event.feeders)
    if isinstance(answer, int | float):
        answer = quantity(answer, _ANSWER_UNITS.get(finding.question, ""))
    elif answer == BUS or answer in set(EventKind):
        answer = label(answer)
    return MethodRow([finding.method], answer, finding.confidence, finding.reason, dissents)
