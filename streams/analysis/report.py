"""What the analysis of recordings gives back."""

from dataclasses import asdict, dataclass, field
from typing import Any

from processors.alerts import Alert, Rule
from processors.events import Event, Verdict
from processors.physics.verdict import recording_verdict
from streams.analysis.floors import Floor
from streams.clock import iso_time
from streams.documents import document
from streams.files.unread import UnreadFile

SCHEMA = 1


@dataclass(kw_only=True)
class RecordingReport:
    """One busbar in one file."""

    path: str
    substation: str
    start_us: int
    duration_s: float = 0.0
    thd_percent: dict[str, float] = field(default_factory=dict)
    """Orders 2 to 40, the median over the file, by the file's own channel names."""
    harmonics_percent: dict[str, dict[int, float]] = field(default_factory=dict)
    """Likewise each order, to the 50th, against the fundamental."""
    not_assessed: str | None = None
    """Why faults could not be looked for, or what was seen that could not be told from one."""
    warnings: list[str] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    """Those raised in this recording, each as it stood at the end of the analysis."""
    unassessed_s: float = 0.0
    """How much had no usable voltages, or could not be judged. The verdict holds for the rest."""
    floors: list[Floor] = field(default_factory=list)
    """Empty for a recording too short to watch insulation in."""

    @property
    def verdict(self) -> Verdict:
        """The worst that happened."""
        if self.not_assessed:
            return Verdict.NOT_ASSESSED
        verdicts = [event.verdict for event in self.events]
        verdicts += [Verdict.INCIPIENT for a in self.alerts if a.rule == Rule.INCIPIENT_FAULT]
        return recording_verdict(verdicts, self.duration_s)

    def to_json(self) -> dict[str, Any]:
        return {
            "path": self.path,
            "substation": self.substation,
            "start": iso_time(self.start_us),
            "duration_s": self.duration_s,
            "verdict": self.verdict,
            "assessed": self.not_assessed is None,
            "unassessed_s": self.unassessed_s,
            "thd_percent": self.thd_percent,
            "harmonics_percent": self.harmonics_percent,
            "warnings": self.warnings,
            "events": [document(event, self.start_us) for event in self.events],
            "alerts": [document(alert, self.start_us) for alert in self.alerts],
            "floors": [asdict(floor) for floor in self.floors],
        }


@dataclass(frozen=True)
class FileError:
    path: str
    message: str


@dataclass(frozen=True)
class JointFinding:
    """One fault, as several devices' recordings show it together."""

    event: Event
    paths: tuple[str, ...]
    replaces: frozenset[str]
    """The ids of those files' own events, for which the store holds this one."""


@dataclass
class Analysis:
    recordings: list[RecordingReport] = field(default_factory=list)
    errors: list[FileError] = field(default_factory=list)
    joint: list[JointFinding] = field(default_factory=list)
    unread: list[UnreadFile] = field(default_factory=list)
    """Files in the folders and archives that may be recordings, in formats that are not read."""

    def to_json(self) -> dict[str, Any]:
        """As `zeroseq analyze --json` prints it."""
        return {
            "schema": SCHEMA,
            "errors": [{"path": e.path, "message": e.message} for e in self.errors],
            "recordings": [recording.to_json() for recording in self.recordings],
            "joint": [document(each.event) | {"paths": list(each.paths)} for each in self.joint],
            "unread": [asdict(file) for file in self.unread],
        }
