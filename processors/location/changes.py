"""What a fault changed at the busbar: the measurements that the methods share.

Each is worked out on first use, and raises `NotApplicableError` if the record cannot give it.
Arrays over feeders are in the order of `Changes.feeders`.
"""

from functools import cached_property

import numpy as np

from processors.arrays import Phasors, Reals
from processors.events import PHASES
from processors.fault_record import FaultRecord
from processors.location.abstention import NotApplicableError
from processors.location.cycles import Cycles
from processors.location.injection import without_injection
from processors.physics.fault_current import quadrature
from processors.site import LOWEST_PRIMARY_V, Earthing

LEAST_DAMPING = 0.02
"""Active against capacitive current in the least lossy networks, all cable (Hänninen §2.2)."""

_SIGMAS = 4.0
"""ΔU0 against its noise, for its angle to be good to 15°."""

_RATE_TOLERANCE = 0.99
"""A recorder that follows the mains runs up to a percent under its nominal rate."""

_RATED_RANGE = (0.7, 1.3)
"""Of the nominal voltage. Outside it a ratio is wrong, if only by √3."""

_THROUGH_ONE_CT = 0.4
"""With no coil, a fault's current passes two CTs, out of one feeder and into the rest: half of all
that is measured, less the sensors' errors."""


class Changes:
    def __init__(self, record: FaultRecord) -> None:
        self.cycles = Cycles(record)
        self.as_recorded = record
        self.record = without_injection(record, self.cycles)
        self.earthing = record.substation.earthing
        self.feeders = tuple(record.feeders)
        self.rate_hz = min(record.rate_hz, record.recorded_rate_hz)
        """The rate that limits what the samples can show."""

    def need_pre_fault(self) -> None:
        if not self.cycles.before:
            raise NotApplicableError("no whole cycle was recorded before the fault")

    def need_sustained(self) -> None:
        if not self.cycles.sustained:
            raise NotApplicableError("the fault did not last long enough for a steady phasor")

    def need_rate(self, least_hz: float) -> None:
        if self.rate_hz < _RATE_TOLERANCE * least_hz:
            raise NotApplicableError(
                f"sampled at {self.rate_hz:.0f} Hz; the method needs {least_hz:.0f} Hz"
            )

    def need_moved_neutral(self) -> None:
        if not abs(self._u0_v) > _SIGMAS * self._u0_noise_v:
            raise NotApplicableError("the neutral voltage moved no more than its noise")

    def need_primary_values(self) -> None:
        if not self.primary:
            raise NotApplicableError("the samples are not in primary volts and amperes")

    @cached_property
    def phase_voltage_v(self) -> float:
        """RMS, from the line voltages, which an earth fault leaves alone."""
        voltages = self.record.voltages[:, : self.cycles.start + self.cycles.length]
        return float(np.sqrt(voltages.var(axis=0).mean())) if voltages.size else 0.0

    @property
    def full_u0_v(self) -> float:
        """The phase voltage; or with none recorded, the most that the neutral reached."""
        return self.phase_voltage_v or float(np.abs(self.record.u0).max(initial=0) / np.sqrt(2))

    @property
    def primary(self) -> bool:
        """Whether the samples can be compared with nameplate values."""
        nominal_v = self.record.substation.phase_voltage_v
        if nominal_v:
            return _RATED_RANGE[0] < self.phase_voltage_v / nominal_v < _RATED_RANGE[1]
        return self.phase_voltage_v >= LOWEST_PRIMARY_V

    @property
    def faulty_phase(self) -> int:
        if self.record.phase is None:
            raise NotApplicableError("the faulty phase is not known")
        return PHASES.index(self.record.phase)

    @cached_property
    def residuals(self) -> Reals:
        """Samples, [feeder, sample]."""
        return np.array([currents.residual for currents in self.record.feeders.values()])

    @cached_property
    def phase_currents(self) -> Reals:
        """Samples, [feeder, phase, sample]."""
        measured = [c.phases for c in self.record.feeders.values() if c.phases is not None]
        if len(measured) < len(self.feeders):
            raise NotApplicableError("needs the three phase currents of every feeder")
        self.need_pre_fault()
        return np.array(measured)

    @property
    def u0_v(self) -> complex:
        """ΔU0, never zero."""
        self.need_moved_neutral()
        return self._u0_v

    @cached_property
    def residuals_a(self) -> Phasors:
        """ΔIr."""
        return self.cycles.phasor_change(self.residuals, self.cycles.during)

    @property
    def residuals_against_u0_a(self) -> Phasors:
        """ΔIr with ΔU0 along the real axis, as a directional relay would see it."""
        self.need_sustained()
        return self.residuals_a * abs(self.u0_v) / self.u0_v

    @cached_property
    def residual_noise_a(self) -> Reals:
        """What noise, in the current or in U0, adds to the comparison of the two."""
        from_u0 = np.abs(self.residuals_a) * self._u0_noise_v / abs(self.u0_v)
        return np.asarray(np.hypot(self.cycles.phasor_noise(self.residuals), from_u0))

    @cached_property
    def phase_currents_a(self) -> Phasors:
        """The change of each phase current, [feeder, phase]."""
        return self.cycles.phasor_change(self.phase_currents, self.cycles.during)

    @cached_property
    def admittances_siemens(self) -> Phasors:
        """Ir/U0 of each feeder when healthy."""
        known = self.record.admittances_siemens
        if missing := [feeder for feeder in self.feeders if feeder not in known]:
            raise NotApplicableError(f"the capacitive current of {missing[0]} is not known")
        self.need_primary_values()
        return np.array([known[feeder] for feeder in self.feeders], complex)

    @cached_property
    def least_fault_current_a(self) -> float:
        """The smallest fault current that could have driven the residual currents seen."""
        uncompensated = self.earthing in (Earthing.ISOLATED, Earthing.RESISTOR)
        share = _THROUGH_ONE_CT if uncompensated else LEAST_DAMPING
        return share * float(np.abs(self.residuals_a).sum())

    @cached_property
    def _u0_v(self) -> complex:
        # From the slope, so that a capacitance draws exactly jωC·ΔU0 even while the neutral rings.
        u0, cycles = self.record.u0, self.cycles
        slope = quadrature(u0, cycles.length) if len(u0) > 1 else u0
        return complex(cycles.phasor_change(slope, cycles.during) / 1j)

    @cached_property
    def _u0_noise_v(self) -> float:
        return float(self.cycles.phasor_noise(self.record.u0))
