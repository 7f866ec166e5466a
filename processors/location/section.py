"""Which stretch of the faulty feeder, from measuring points along it (Hänninen §4.2)."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from processors.events import Finding
from processors.fault_record import Currents, FaultRecord
from processors.location.abstention import abstention
from processors.location.changes import Changes
from processors.location.feeder.selection import select_feeder
from processors.site import BUS, MeasuringPoint

METHOD = "measuring_points"


def faulty_section(changes: Changes, feeder: str | None) -> Finding:
    """Each stretch takes in the difference of the currents at its ends, as if it were a feeder.

    So the feeder methods decide. The answer reads "busbar to P1", "P1 to P2" or "beyond P2".
    """
    record = changes.as_recorded
    if feeder is None or feeder == BUS:
        return abstention("section", METHOD, "the fault is not known to be on a measured feeder")
    points = [p for p in record.substation.feeder(feeder).points if (feeder, p.id) in record.points]
    if not points:
        return abstention("section", METHOD, f"no measuring point on {feeder} was recorded")
    points.sort(key=lambda point: point.distance_km)
    fused, _ = select_feeder(Changes(_stretches_as_feeders(record, feeder, points)))
    if fused.finding.answer in (None, BUS) or fused.shared_with:
        return abstention("section", METHOD, "no one stretch stands out from the measuring error")
    scores = {name: score for name, score in fused.finding.scores.items() if name != BUS}
    return replace(fused.finding, question="section", method=METHOD, scores=scores)


def _stretches_as_feeders(
    record: FaultRecord, feeder: str, points: list[MeasuringPoint]
) -> FaultRecord:
    names = [f"{near} to {far}" for near, far in pairwise(["busbar", *(p.id for p in points)])]
    names.append(f"beyond {points[-1].id}")

    passing = [record.feeders[feeder], *(record.points[feeder, point.id] for point in points)]
    residuals = -np.diff([currents.residual for currents in passing], axis=0, append=0)

    admittances_siemens = {}
    voltage_v = record.substation.phase_voltage_v
    beyond_siemens = [
        1j * p.capacitive_a / voltage_v for p in points if p.capacitive_a and voltage_v
    ]
    if feeder in record.admittances_siemens and len(beyond_siemens) == len(points):
        ends = pairwise([record.admittances_siemens[feeder], *beyond_siemens, 0])
        admittances_siemens = {
            name: near - far for name, (near, far) in zip(names, ends, strict=True)
        }
    return replace(
        record,
        # Without the neutral's currents, the methods that need the whole network stay out.
        substation=replace(record.substation, feeders=(), earthing=None, neutral_inductive_a=None),
        feeders={name: Currents(ir) for name, ir in zip(names, residuals, strict=True)},
        admittances_siemens=admittances_siemens,
    )
