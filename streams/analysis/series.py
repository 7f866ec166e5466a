"""One substation's recordings, in order of time, through one processor."""

from collections.abc import Callable

from processors.alerts import Alert
from processors.blocks import Block, EndOfRecording
from processors.events import Event
from processors.results import Results
from streams.analysis.caveats import harmonic_caveats, rating_caveats, why_not_assessed
from streams.analysis.median_spectrum import MedianSpectrum
from streams.analysis.report import Analysis, FileError, RecordingReport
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
        self._events: dict[str, Event] = {}
        self._alerts: dict[object, Alert] = {}
        self._spectrum = MedianSpectrum()

    def add(self, recording: BusbarRecording) -> None:
        substation = recording.substation
        report = RecordingReport(
            path=recording.path, substation=substation.id, start_us=recording.start_us
        )
        self._events, self._spectrum, earlier = {}, MedianSpectrum(), len(self._alerts)
        self._runner.add(substation)
        try:
            first = self._send(recording, report)
        except RecordingError as error:
            self._analysis.errors.append(FileError(recording.path, str(error)))
            return
        finally:
            self._runner.send(substation.id, EndOfRecording())
        report.events = sorted(self._events.values(), key=lambda event: event.start_us)
        report.alerts = list(self._alerts.values())[earlier:]
        report.not_assessed = why_not_assessed(first, report.duration_s)
        report.warnings = [
            *([report.not_assessed] if report.not_assessed else []),
            *recording.warnings,
            *rating_caveats(first, substation),
            *harmonic_caveats(first, self._spectrum.highest_order),
        ]
        for name, thd_percent, harmonics_percent in self._spectrum.by_channel():
            report.thd_percent[name] = thd_percent
            report.harmonics_percent[name] = harmonics_percent
        self._analysis.recordings.append(report)

    def finish(self) -> Analysis:
        self._runner.close()
        for report in self._analysis.recordings:
            report.alerts = [self._alerts[alert.key] for alert in report.alerts]
        return self._analysis

    def _send(self, recording: BusbarRecording, report: RecordingReport) -> Block | None:
        """Returns the first block. Progress is told in shares, which add up to one."""
        first, done = None, 0.0
        for block in recording.blocks():
            first = first or block
            self._runner.send(report.substation, block)
            report.duration_s = (block.end_us - report.start_us) / 1e6
            share = min(len(block.values) / recording.samples, 1 - done) if recording.samples else 0
            self._on_progress(share)
            done += share
        self._on_progress(1 - done)
        return first

    def _note(self, results: Results) -> None:
        self._events.update((event.id, event) for event in results.events)
        self._alerts.update((alert.key, alert) for alert in results.alerts)
        self._spectrum.add(results.spectra)
