"""Hands a detected fault to the location methods."""

from processors.episodes.capture.scene import Scene
from processors.episodes.earth.detection import Detection
from processors.episodes.knowledge import Knowledge
from processors.events import PHASES
from processors.fault_record import FaultRecord
from processors.location.locate import Location, locate

_CYCLES_BEFORE = 10


def locate_fault(known: Knowledge, scene: Scene, found: Detection) -> Location:
    onset = found.change.onset
    first = max(0, onset // scene.per_cycle - _CYCLES_BEFORE)
    if not found.change.referenced:
        first = max(0, onset - 2) // scene.per_cycle
    cropped, skipped = scene.crop(first, scene.cycles), first * scene.per_cycle
    record = FaultRecord(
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
        admittances_siemens=known.admittances_siemens if scene.is_primary else {},
    )
    return locate(record)
