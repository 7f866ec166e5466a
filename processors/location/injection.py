"""Takes a standing injected signal out of a record, where it would otherwise count as noise."""

from dataclasses import replace

import numpy as np

from processors.arrays import Reals
from processors.fault_record import FaultRecord
from processors.location.cycles import Cycles

LEAST_CYCLES = 3


def without_injection(record: FaultRecord, cycles: Cycles) -> FaultRecord:
    """The tone is measured before the fault, and continued through it, in u0 and each ir."""
    if not record.substation.injected_hz or len(cycles.before) < LEAST_CYCLES:
        return record
    angle = 2 * np.pi * record.substation.injected_hz / record.rate_hz * np.arange(len(record.u0))
    waves = np.array([np.cos(angle), np.sin(angle)])
    span = slice(0, len(cycles.before) * cycles.length)
    # Taking away the mean cycle takes a little of the tone too; the same is done to both sides.
    fit = np.linalg.pinv(cycles.change(waves, span))

    def cleaned(signal: Reals) -> Reals:
        return np.asarray(signal - cycles.change(signal, span) @ fit @ waves)

    feeders = {name: replace(c, residual=cleaned(c.residual)) for name, c in record.feeders.items()}
    return replace(record, u0=cleaned(record.u0), feeders=feeders)
