"""Whether Nikander's shunt breaker would have earthed the faulty phase (§7.1). Advice only."""

from processors.location.abstention import NotApplicableError
from processors.location.changes import Changes
from processors.location.neutral_voltage import phase_by_sector
from processors.site import Earthing

START = 0.2
"""ΔU0 against the phase voltage. Below it there is no arc to put out, only a leak."""
DELAY_S = 0.1
CLOSED_S = 0.4
"""Nikander's times (§7.1): for an arc to go out unaided, and for its path to cool."""
NOT_ADVISED = "no phase earthing"


def phase_earthing_advice(changes: Changes) -> tuple[str, str]:
    """Closing on a healthy phase makes a double earth fault, so two methods must agree on it."""
    record = changes.record
    if changes.earthing is not Earthing.ISOLATED:
        raise NotApplicableError("applies only where the neutral is known to be isolated")
    if record.end - record.onset < DELAY_S * record.rate_hz:
        if record.end >= len(record.u0):
            raise NotApplicableError("the recording ends before the delay does")
        return NOT_ADVISED, f"the fault was over within the {DELAY_S * 1e3:.0f} ms delay"
    if abs(changes.u0_v) < START * changes.phase_voltage_v:
        return NOT_ADVISED, f"the neutral voltage rose by less than {START:.0%}"
    phase, _ = phase_by_sector(changes)
    if phase != record.phase:
        return NOT_ADVISED, "the methods do not agree on the faulty phase"
    timing = f"close {DELAY_S * 1e3:.0f} ms after the start, for {CLOSED_S * 1e3:.0f} ms"
    return f"earth phase {phase}", f"{timing}, with the other two phases blocked"
