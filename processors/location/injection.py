"""Takes a standing injected signal out of a record, where it would otherwise count as noise."""

from dataclasses import replace

from processors.fault_record import FaultRecord
from processors.location.cycles import Cycles
from processors.physics.waves import tone_remover

LEAST_CYCLES = 3
"""Before the fault, to part the tone from the harmonics beside it."""


def without_injection(record: FaultRecord, cycles: Cycles) -> FaultRecord:
    """The tone is measured before the fault, and continued through it, in u0 and each ir."""
    if not record.substation.injected_hz or len(cycles.before) < LEAST_CYCLES:
        return record
    span = slice(0, len(cycles.before) * cycles.length)
    turns = record.substation.injected_hz / record.rate_hz
    cleaned = tone_remover(len(record.u0), turns, lambda signal: cycles.change(signal, span))
    feeders = {name: replace(c, residual=cleaned(c.residual)) for name, c in record.feeders.items()}
    return replace(record, u0=cleaned(record.u0), feeders=feeders)
