"""The files behind a report, each with its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

from dashboards.pages.rendering import Page
from processors.events import Event
from streams.analysis.report import RecordingReport


@dataclass(frozen=True)
class Entry:
    recording: RecordingReport
    gravest: Event | None

    @property
    def name(self) -> str:
        """With its folder, which often names the bay, and no more of the sender's disk."""
        return "/".join(PurePath(self.recording.path).parts[-2:])


def recordings_page(recordings: Sequence[RecordingReport]) -> Page:
    entries = [
        Entry(one, max(one.events, key=lambda e: e.verdict.concern, default=None))
        for one in recordings
    ]
    return Page(
        "recordings",
        "Recordings",
        sorted(entries, key=lambda entry: -entry.recording.verdict.concern),
    )
