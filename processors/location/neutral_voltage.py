"""Phase and resistance from the neutral voltage alone: second opinions that need no current.

Each method gives its answer and the evidence for it.
"""

import cmath
import math

import numpy as np

from processors.arrays import Phasors
from processors.events import PHASES, Phase
from processors.location.abstention import NotApplicableError
from processors.location.changes import LEAST_DAMPING, Changes
from processors.physics.errors import NETWORK_NAMEPLATE_ERROR
from processors.physics.neutral_voltage import fault_impedances_ohm, resistance_from_magnitudes_ohm
from processors.site import Earthing

SECTOR_MARGIN_DEG = 10.0
"""A third of the 30° that lie between two phases' sectors."""

_RESISTIVE = 4.0
"""Resistance against reactance: Hänninen's test of the faulty phase (§4.2), or 14°."""

_NEARLY_FULL = 0.95
"""U0 against the phase voltage. Above it, a percent of sensor error is a tenth of the ohms."""

_SETTLED = 0.1
"""How far U0 may still move, between the last half of the fault and its last quarter."""


def network_admittance_siemens(changes: Changes) -> complex:
    """All feeders and the neutral in parallel, measured or not."""
    return _feeders_admittance_siemens(changes) + _neutral_admittance_siemens(changes)


def phase_by_impedance(changes: Changes) -> tuple[Phase, str]:
    """Only on the faulty phase does the impedance come out as a resistance."""
    phase, impedance_ohm = _resistive_impedance(changes)
    reason = f"the fault impedance lies at {math.degrees(cmath.phase(impedance_ohm)):.0f}°"
    return PHASES[phase], reason


def resistance_by_impedance(changes: Changes) -> tuple[float, str]:
    _, impedance_ohm = _resistive_impedance(changes)
    return impedance_ohm.real, _uncertainty(changes)


def resistance_by_magnitudes(changes: Changes) -> tuple[float, str]:
    admittance_siemens = _trusted_admittance_siemens(changes)
    u0_v = abs(_settled_u0_v(changes))
    if u0_v > _NEARLY_FULL * changes.phase_voltage_v:
        raise NotApplicableError("at nearly full neutral voltage, its size says little")
    resistance_ohm = resistance_from_magnitudes_ohm(
        changes.phase_voltage_v, u0_v, admittance_siemens
    )
    return resistance_ohm, _uncertainty(changes)


def phase_by_sector(changes: Changes) -> tuple[Phase, str]:
    """ΔU0 leads the faulty phase's earlier voltage by 90° to 180° (Nikander §5, §6.1)."""
    if changes.earthing is not Earthing.ISOLATED:
        raise NotApplicableError("holds only where the neutral is known to be isolated")
    leads_deg = np.angle(_settled_u0_v(changes) * _healthy_voltages_v(changes).conj(), deg=True)
    for phase, lead_deg in zip(PHASES, leads_deg % 360, strict=True):
        if abs(lead_deg - 135) <= 45 + SECTOR_MARGIN_DEG:
            return phase, f"ΔU0 leads phase {phase} by {lead_deg:.0f}°"
    raise NotApplicableError("ΔU0 lies between the phases' sectors")


def _resistive_impedance(changes: Changes) -> tuple[int, complex]:
    impedances = fault_impedances_ohm(
        _healthy_voltages_v(changes), _settled_u0_v(changes), _trusted_admittance_siemens(changes)
    )
    resistive = np.flatnonzero(impedances.real >= _RESISTIVE * np.abs(impedances.imag))
    if not len(resistive):
        raise NotApplicableError("on no phase is the fault impedance within 14° of a resistance")
    # A nearly solid fault leaves the healthy phases a large impedance at some angle or other.
    phase = int(resistive[np.abs(impedances[resistive]).argmin()])
    if abs(impedances[phase]) > 2 * np.abs(impedances).min():
        raise NotApplicableError("the fault is too nearly solid to show a resistance")
    return phase, complex(impedances[phase])


def _uncertainty(changes: Changes) -> str:
    error = NETWORK_NAMEPLATE_ERROR * abs(
        _feeders_admittance_siemens(changes) / _trusted_admittance_siemens(changes)
    )
    return f"the network's admittance leaves it uncertain by about {error:.0%}"


def _settled_u0_v(changes: Changes) -> complex:
    changes.need_sustained()
    changes.need_moved_neutral()
    cycles, u0 = changes.cycles, changes.record.u0
    settled = complex(cycles.phasor_change(u0, cycles.settled))
    last = complex(cycles.phasor_change(u0, cycles.settled[len(cycles.settled) // 2 :]))
    if not abs(last - settled) < _SETTLED * abs(settled):
        raise NotApplicableError("the neutral voltage had not settled")
    return settled


def _healthy_voltages_v(changes: Changes) -> Phasors:
    cycles, voltages = changes.cycles, changes.record.voltages
    if cycles.before:
        return cycles.phasor(voltages, cycles.before)
    return cycles.phasor(voltages - voltages.mean(axis=0), cycles.during)


def _trusted_admittance_siemens(changes: Changes) -> complex:
    admittance_siemens = network_admittance_siemens(changes)
    if not abs(admittance_siemens) > 2 * NETWORK_NAMEPLATE_ERROR * abs(
        _feeders_admittance_siemens(changes)
    ):
        raise NotApplicableError("so near resonance, the network's admittance is not known")
    return admittance_siemens


def _feeders_admittance_siemens(changes: Changes) -> complex:
    record, substation = changes.record, changes.record.substation
    changes.need_primary_values()
    total_siemens = 0j
    for name in dict.fromkeys([*changes.feeders, *(feeder.id for feeder in substation.feeders)]):
        capacitive_a = substation.feeder(name).capacitive_a
        if name in record.admittances_siemens:
            total_siemens += record.admittances_siemens[name]
        elif capacitive_a is not None:
            total_siemens += 1j * capacitive_a / _rated_voltage_v(changes)
        else:
            raise NotApplicableError(f"the capacitive current of {name} is not known")
    if not total_siemens or not (substation.feeders or len(changes.feeders) > 1):
        raise NotApplicableError("the network's capacitive current is not known")
    # Nameplates leave out the lines' losses, which near resonance are much of the admittance.
    return complex(total_siemens.real or LEAST_DAMPING * total_siemens.imag, total_siemens.imag)


def _neutral_admittance_siemens(changes: Changes) -> complex:
    substation = changes.record.substation
    inductive_a, resistive_a = substation.neutral_inductive_a, substation.neutral_resistive_a
    if changes.earthing is Earthing.ISOLATED:
        return 0j
    if not (resistive_a if changes.earthing is Earthing.RESISTOR else inductive_a):
        raise NotApplicableError("the neutral's current is not known")
    return complex(resistive_a or 0, -(inductive_a or 0)) / _rated_voltage_v(changes)


def _rated_voltage_v(changes: Changes) -> float:
    return changes.record.substation.phase_voltage_v or changes.phase_voltage_v
