"""What `analyze` prints: each recording, the notes that they share, and last what matters most."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from enum import IntEnum, auto
from pathlib import Path

from rich.console import Console
from rich.table import Table
from rich.text import Text

from processors.alerts import URGENT_RULES, Alert, Status
from processors.events import FAULT_KINDS, Event, Verdict
from processors.wording import period
from streams.analysis.report import Analysis, RecordingReport
from streams.clock import to_datetime
from streams.files.unread import unread_notes
from streams.text import listed
from zeroseq.commands.listing import VERDICT_STYLES, alert_table, event_table

_THD_CHANNELS = 3
_MOST_NAMED = 4
_MOST_FINDINGS = 8


class _Rank(IntEnum):
    URGENT_ALERT = auto()
    LASTING_FAULT = auto()
    ALERT = auto()
    CLEARED_FAULT = auto()
    TRACE = auto()
    """Of a fault that was not itself recorded."""


def print_analysis(analysis: Analysis, report: Path | None) -> None:
    console = Console(highlight=False, markup=False, emoji=False)
    recordings = analysis.recordings
    holders: dict[str, list[RecordingReport]] = defaultdict(list)
    for recording in recordings:
        for warning in dict.fromkeys(recording.warnings):
            holders[warning].append(recording)
    shared = {warning: held for warning, held in holders.items() if len(held) > 1}
    for recording in recordings:
        _print_recording(console, recording, [w for w in recording.warnings if w not in shared])
    for warning, held in shared.items():
        which = (
            f"all {len(held)}" if len(held) == len(recordings) else _names([r.path for r in held])
        )
        console.print(f"Note on {which}: {warning}", style="dim")
    if shared:
        console.print()
    for joint in analysis.joint:
        heading = f"One fault in {joint.event.recordings_joined} files: {_names(joint.paths)}"
        console.print(heading, style="bold")
        console.print(joint.event.summary, style=VERDICT_STYLES[joint.event.verdict], end="\n\n")
    for note in unread_notes(analysis.unread):
        console.print(note, style="yellow")
    if report and recordings:
        console.print(f"Report: {report}", soft_wrap=True)
    if len(recordings) > 1:
        _print_summary(console, analysis)


def _print_recording(console: Console, recording: RecordingReport, notes: list[str]) -> None:
    verdict = Text(_outcome(recording).upper(), f"bold {VERDICT_STYLES[recording.verdict]}")
    console.print(verdict, Text(recording.path, "bold"), sep="  ", soft_wrap=True)
    facts = [
        recording.substation,
        f"{to_datetime(recording.start_us):%Y-%m-%d %H:%M:%S} UTC",
        period(recording.duration_s),
    ]
    console.print(" · ".join(facts), style="dim")
    if recording.thd_percent:
        first = list(recording.thd_percent.items())[:_THD_CHANNELS]
        console.print("THD " + ", ".join(f"{name} {thd:.2f} %" for name, thd in first), style="dim")

    def when(item: Event | Alert) -> str:
        offset_s = (item.start_us - recording.start_us) / 1e6
        if recording.duration_s < 600:
            return f"{offset_s:.3f} s"
        return f"{to_datetime(item.start_us):%m-%d %H:%M:%S}"

    if recording.events:
        console.print(event_table(recording.events, when))
    if recording.alerts:
        console.print(alert_table(recording.alerts, when))
    if recording.floors:
        console.print("Leaks to earth:", *map(str, recording.floors), sep="\n  ")
    for note in notes:
        console.print(f"Note: {note}", style="dim")
    console.print()


def _outcome(recording: RecordingReport) -> str:
    """A harmless verdict holds only for the part that was assessed, and says so."""
    is_partial = recording.unassessed_s and recording.verdict in (
        Verdict.NORMAL,
        Verdict.DISTURBANCE,
    )
    return recording.verdict.replace("_", " ") + " in part" * bool(is_partial)


def _print_summary(console: Console, analysis: Analysis) -> None:
    worst_first = sorted(analysis.recordings, key=lambda r: -r.verdict.concern)
    counts = [
        f"{count} {outcome}" for outcome, count in Counter(map(_outcome, worst_first)).items()
    ]
    unread = len(analysis.errors) + len(analysis.unread)
    passed_over = f"; {unread} file{'s' * (unread > 1)} not read in full" if unread else ""
    console.print(f"{len(worst_first)} recordings: {', '.join(counts)}{passed_over}", style="bold")
    findings = sorted([*_standing_alerts(analysis), *_faults(analysis)], key=lambda each: each[0])
    if findings:
        console.print("What matters most:", style="bold")
    table = Table.grid(padding=(0, 1))
    for _, text in findings[:_MOST_FINDINGS]:
        table.add_row("-", text)
    if len(findings) > _MOST_FINDINGS:
        table.add_row("-", f"{len(findings) - _MOST_FINDINGS} more, listed above")
    console.print(table)


def _standing_alerts(analysis: Analysis) -> Iterator[tuple[_Rank, Text]]:
    for recording in analysis.recordings:
        for alert in recording.alerts:
            if alert.status is not Status.CLEARED:
                is_urgent = alert.rule in URGENT_RULES
                text = Text(
                    f"{alert.substation}: {alert.message}", "red" if is_urgent else "yellow"
                )
                yield _Rank.URGENT_ALERT if is_urgent else _Rank.ALERT, text


def _faults(analysis: Analysis) -> Iterator[tuple[_Rank, Text]]:
    """One line for each place, however many files show a fault there."""
    joined = {event_id for joint in analysis.joint for event_id in joint.replaces}
    sightings = [(joint.event, joint.paths) for joint in analysis.joint] + [
        (event, (recording.path,))
        for recording in analysis.recordings
        for event in recording.events
        if event.verdict.is_fault and event.id not in joined and not recording.not_assessed
    ]
    places: dict[object, list[tuple[Event, tuple[str, ...]]]] = defaultdict(list)
    for event, paths in sightings:
        places[event.substation, event.kind, event.feeder, event.phase].append((event, paths))
    for alike in sorted(places.values(), key=len, reverse=True):
        worst, paths = max(
            alike, key=lambda s: (s[0].verdict is Verdict.PERMANENT, s[0].duration_s)
        )
        again = f", and {len(alike) - 1} more like it" if len(alike) > 1 else ""
        text = f"{worst.substation}: {worst.summary} ({_names(paths)}{again})"
        cleared = _Rank.CLEARED_FAULT if worst.kind in FAULT_KINDS else _Rank.TRACE
        rank = _Rank.LASTING_FAULT if worst.verdict is Verdict.PERMANENT else cleared
        yield rank, Text(text, VERDICT_STYLES[worst.verdict])


def _names(paths: Sequence[str]) -> str:
    return listed(list(dict.fromkeys(Path(path).name for path in paths)), _MOST_NAMED)
