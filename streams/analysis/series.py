"""One substation's recordings, in order of time, through one processor."""

from collections import defaultdict
from collections.abc import Callable

from processors.alerts import Alert
from processors.blocks import EndOfRecording
from processors.events import Event, Verdict
from processors.results import Results
from processors.wording import period
from streams.analysis import caveats
from streams.analysis.coverage import Coverage
from streams.analysis.floors import Floor, newest_floors
from streams.analysis.median_spectrum import MedianSpectrum
from streams.analysis.report import Analysis, FileError, JointFinding, RecordingReport
from streams.errors import RecordingError
from streams.recordings import BusbarRecording
from streams.runner import EmbeddedRunner
from streams.stores.store import Store


class Series:
    """What one recording teaches the processor, such as a first strike, counts in the next."""

    def __init__(self, store: Store | None, on_progress: Callable[[float], None]) -> None:
        self._runner = EmbeddedRunner(store=store, on_results=self._note)
        self._on_progress = on_progress
        self._analysis = Analysis()
        self._alerts: dict[object, Alert] = {}
        self._joint: dict[str, Event] = {}
        self._withdrawn: set[str] = set()
        # Of the recording in hand:
        self._events: dict[str, Event] = {}
        self._floors: dict[str, Floor] = {}
        self._spectrum = MedianSpectrum()

    def add(self, recording: BusbarRecording) -> None:
        """One that breaks off is an error. What was found before that is still reported."""
        substation, earlier = recording.substation, len(self._alerts)
        self._events, self._floors, self._spectrum = {}, {}, MedianSpectrum()
        coverage, failure = Coverage(substation, recording.binding.frequency_hz), None
        self._runner.add(substation)
        try:
            self._send(recording, coverage)
        except RecordingError as error:
            failure = FileError(recording.path, str(error))
        finally:
            self._runner.send(substation.id, EndOfRecording())
        report = self._report(recording, coverage, list(self._alerts.values())[earlier:])
        if failure:
            part = f"Only its first part, of {period(report.duration_s)}, could be read"
            report.warnings.insert(0, f"{part}: {failure.message}")
            self._analysis.errors.append(failure)
        if report.events or report.alerts or not failure:
            self._analysis.recordings.append(report)

    def finish(self) -> Analysis:
        self._runner.close()
        for report in self._analysis.recordings:
            report.alerts = [self._alerts[alert.key] for alert in report.alerts]
        self._analysis.joint = self._joint_findings()
        return self._analysis

    def _send(self, recording: BusbarRecording, coverage: Coverage) -> None:
        """Progress is told in shares, which add up to one."""
        done = 0.0
        for block in recording.blocks():
            coverage.add(block)
            self._runner.send(recording.substation.id, block)
            share = min(len(block.values) / recording.samples, 1 - done) if recording.samples else 0
            self._on_progress(share)
            done += share
        self._on_progress(1 - done)

    def _report(
        self, recording: BusbarRecording, coverage: Coverage, alerts: list[Alert]
    ) -> RecordingReport:
        duration_s = (recording.holes.end_us - recording.start_us) / 1e6
        report = RecordingReport(
            path=recording.path,
            substation=recording.substation.id,
            start_us=recording.start_us,
            duration_s=duration_s,
            events=sorted(self._events.values(), key=lambda event: event.start_us),
            alerts=alerts,
            floors=list(self._floors.values()),
        )
        voltages = recording.binding.busbar.voltages
        report.not_assessed = caveats.why_not_assessed(
            coverage, voltages, duration_s, report.verdict
        )
        doubts = [event for event in report.events if event.verdict is Verdict.NOT_ASSESSED]
        if report.verdict is Verdict.NOT_ASSESSED:
            report.not_assessed = report.not_assessed or doubts[0].summary
            report.unassessed_s, report.warnings = duration_s, [report.not_assessed]
        else:
            lost_s, warnings = caveats.unassessed_part(coverage, duration_s, bool(report.events))
            report.unassessed_s = min(lost_s + sum(e.duration_s for e in doubts), duration_s)
            report.warnings = [*warnings, *caveats.view_caveats(coverage, report.verdict, doubts)]
        report.warnings += [
            *recording.warnings,
            *caveats.earthing_caveats(coverage, recording.substation, report.events),
            *caveats.rating_caveats(coverage, recording.substation),
            *caveats.harmonic_caveats(coverage.first, self._spectrum.highest_order),
        ]
        for name, thd_percent, harmonics_percent in self._spectrum.by_channel():
            report.thd_percent[name] = thd_percent
            report.harmonics_percent[name] = harmonics_percent
        return report

    def _joint_findings(self) -> list[JointFinding]:
        """A file's own event that was withdrawn is part of the joint event nearest in time."""
        joint = sorted(self._joint.values(), key=lambda event: event.start_us)
        parts: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for report in self._analysis.recordings if joint else ():
            for own in (event for event in report.events if event.id in self._withdrawn):
                nearest = min(joint, key=lambda event: abs(event.start_us - own.start_us))
                parts[nearest.id].append((report.path, own.id))
        return [
            JointFinding(
                event,
                tuple(sorted(dict(parts[event.id]))),
                frozenset(id_ for _, id_ in parts[event.id]),
            )
            for event in joint
        ]

    def _note(self, results: Results) -> None:
        for event in results.events:
            if event.recordings_joined:
                self._joint[event.id] = event
                self._withdrawn.add(event.id)  # a file's own event of the same id is replaced
            else:
                self._events[event.id] = event
        for event in results.withdrawn:
            self._withdrawn.add(event.id)
            if event.recordings_joined:
                self._joint.pop(event.id, None)
        self._alerts.update((alert.key, alert) for alert in results.alerts)
        self._floors.update((floor.feeder, floor) for floor in newest_floors(results.readings))
        self._spectrum.add(results.spectra)
