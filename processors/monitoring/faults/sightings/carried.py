"""An earth fault that a feeder is seen to carry."""

import math

from processors.events import PHASES, EventKind, Verdict
from processors.monitoring.faults.sightings.glance import Glance, Sighting
from processors.physics.earthed_neutral import LEAST_EARTHED_A
from processors.physics.errors import COIL_NAMEPLATE_ERROR
from processors.site import Earthing

HEAVY = 2.0
"""Up to this multiple of the breakdown resistance, current alone makes an earth fault."""
CLEAR_OF_SENSORS_PU = 0.03
"""A U0 that neither voltage transformers nor a line's asymmetry give, short of resonance."""

_HEAVY_AT_ONCE = 3.0
"""The same where fast frames show it to be sudden. An arc passes a third of what its path could."""
_RELEASE = 0.6
"""A fault stands until it falls below this share of what it took to be one."""


def heavy_siemens(glance: Glance, feeder: str) -> float:
    """Infinite in secondary or low volts, which give no ohms."""
    breakdown_ohm = glance.substation.thresholds_of(feeder).breakdown_resistance_ohm
    ohms = breakdown_ohm * (HEAVY if glance.is_slow else _HEAVY_AT_ONCE)
    return 1 / ohms if glance.is_primary else math.inf


def most_earth_fault_a(glance: Glance) -> float:
    """What a solid earth fault could draw at most, going by the site file."""
    if glance.may_be_solid:
        return math.inf
    substation = glance.substation
    rated_a = [feeder.capacitive_a or math.inf for feeder in substation.feeders]
    capacitive_a, coil_a = sum(rated_a or [math.inf]), substation.neutral_inductive_a or 0.0
    resistive_a = substation.neutral_resistive_a
    if resistive_a is None:
        resistive_a = math.inf if substation.earthing is Earthing.RESISTOR else 0.0
    reactive_a = abs(capacitive_a - coil_a) + 2 * COIL_NAMEPLATE_ERROR * capacitive_a
    return min(math.hypot(reactive_a, resistive_a), LEAST_EARTHED_A)


def release(glance: Glance, feeder: str) -> float:
    """What to multiply this feeder's thresholds by."""
    standing = glance.standing
    return _RELEASE if standing and standing.ongoing and standing.feeder == feeder else 1.0


def carried(
    glance: Glance,
    feeder: str,
    phase: int | None,
    current_a: float,
    ohms: float | None = None,
    *,
    certain: bool = False,
    firm: bool = True,
    trips: bool = False,
) -> Sighting:
    """`trips` says that a relay would see it, whatever its resistance and U0."""
    measured = ohms is not None and glance.is_primary
    return glance.sighting(
        EventKind.EARTH_FAULT,
        current_a,
        certain,
        firm,
        verdict=Verdict.PERMANENT if trips else Verdict.INCIPIENT,
        feeder=feeder,
        phase=None if phase is None else PHASES[phase],
        u0_percent=100 * glance.u0_pu,
        resistance_ohm=ohms if measured else None,
        fault_current_a=current_a if measured else None,
    )
