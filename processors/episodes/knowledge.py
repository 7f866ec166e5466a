"""What the diagnosis knows beyond the samples, and the record that it hands on for location."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from processors.episodes.detection import Detection
from processors.episodes.distortion import Bands
from processors.episodes.scene import Scene
from processors.events import PHASES
from processors.fault_record import FaultRecord
from processors.site import Substation

_RECORD_CYCLES_BEFORE = 10


@dataclass(frozen=True)
class Knowledge:
    substation: Substation
    admittances_s: Mapping[str, complex] = field(default_factory=dict)
    normal_distortion: Mapping[str, Bands] = field(default_factory=dict)


def fault_record(known: Knowledge, scene: Scene, found: Detection) -> FaultRecord:
    onset = found.change.onset
    first = max(0, onset // scene.per_cycle - _RECORD_CYCLES_BEFORE)
    if not found.change.referenced:
        first = max(0, onset - 2) // scene.per_cycle
    cropped, skipped = scene.crop(first, scene.cycles), first * scene.per_cycle
    return FaultRecord(
        substation=known.substation,
        frequency_hz=scene.frequency_hz,
        samples_per_cycle=scene.per_cycle,
        recorded_rate_hz=scene.recorded_rate_hz,
        voltages=cropped.voltages,
        u0=cropped.u0,
        feeders=cropped.feeders,
        points=cropped.points,
        onset=onset - skipped,
        end=found.flow.end - skipped,
        phase=PHASES[found.phase],
        admittances_s=known.admittances_s if scene.is_primary else {},
    )
