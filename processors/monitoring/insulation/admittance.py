"""How a healthy feeder answers the neutral voltage, and what is left over when it is not healthy.

Currents are divided by the positive-sequence voltage, which makes them siemens and takes the tap
changer out of the picture. U0 is per unit of the same voltage.
"""

import math
from dataclasses import dataclass

from processors.physics.errors import NAMEPLATE_ERROR
from processors.physics.fault_current import fault_current

RATED_ERROR = math.hypot(NAMEPLATE_ERROR, 0.08)
"""A nameplate describes one switching state, which need not be that of the day."""
SWITCHED_ERROR = 0.15
UNNOTICED_ERROR = 0.06
UNNOTICED_ERROR_IN_A_STEP = 0.03
"""Balanced line can be switched without a trace, so no capacitance is trusted further than this."""

LOSS = 0.015
LOSS_ERROR = 0.015
LEAST_LOSS_ERROR = 0.006
"""Active against capacitive current: leakage, and the sensor's angle error."""

TYPICAL_SUSCEPTANCE_S = 700e-6
UNKNOWN_ERROR_S = 1500e-6
TYPICAL_IMBALANCE_S = 3e-6

_PASSIVE_SURPRISE = 4.0


@dataclass(slots=True)
class Point:
    """A feeder's residual current, and the neutral voltage at the time."""

    current_s: complex
    u0_pu: complex


@dataclass(slots=True)
class Residual:
    """A change of current that the change of U0 does not explain.

    An error in the admittance adds to it along ΔU0 (active) and across ΔU0 (reactive), by very
    different amounts. `turned_s` has those two parts as its real and imaginary part.
    """

    turned_s: complex
    turn: complex
    active_variance: float
    reactive_variance: float
    answer_s: float
    """The healthy feeder's capacitive answer to that change of U0."""

    @property
    def passive(self) -> bool:
        """Some other believable capacitance would explain the reactive part."""
        most_s = self.answer_s / 2 + 3 * math.sqrt(self.reactive_variance)
        return -0.8 * self.answer_s <= self.turned_s.imag <= most_s

    @property
    def current_s(self) -> complex:
        return self.turned_s / self.turn

    def beyond_doubt_s(self, variance: float) -> complex:
        """The likely share of a real change of that variance, against an error of admittance."""
        active = self.turned_s.real / (variance + self.active_variance)
        reactive = self.turned_s.imag / (variance + self.reactive_variance)
        return variance * complex(active, reactive) / self.turn

    def surprise(self, noise_variance: float) -> float:
        """χ² of the feeder being healthy, given the variance of each part of the noise.

        A wrong capacitance alone is never strong evidence.
        """
        active, reactive = self.turned_s.real, self.turned_s.imag
        across = reactive * reactive / (self.reactive_variance + noise_variance)
        if across > _PASSIVE_SURPRISE and self.passive:
            across = _PASSIVE_SURPRISE
        return across + active * active / (self.active_variance + noise_variance)


@dataclass(slots=True)
class Admittance:
    """Ir/U0 of the healthy feeder, with the variance of each part."""

    conductance_s: float
    susceptance_s: float
    conductance_variance: float
    susceptance_variance: float
    known: bool
    """From the nameplate or measured, rather than a typical value."""
    measured: bool = False

    @classmethod
    def from_nameplate(cls, susceptance_s: float) -> "Admittance":
        return cls._assumed(susceptance_s, (RATED_ERROR * susceptance_s) ** 2, known=True)

    @classmethod
    def from_standing_current(cls, point: Point) -> "Admittance":
        """A first guess. Where U0 is large, most of the standing current is the answer to it."""
        weight = abs(point.u0_pu / TYPICAL_IMBALANCE_S) ** 2 + UNKNOWN_ERROR_S**-2
        seen = (point.current_s * point.u0_pu.conjugate()).imag / TYPICAL_IMBALANCE_S**2
        susceptance_s = (seen + TYPICAL_SUSCEPTANCE_S / UNKNOWN_ERROR_S**2) / weight
        susceptance_s = max(susceptance_s, TYPICAL_SUSCEPTANCE_S / 2)
        variance = 1 / weight + (RATED_ERROR * susceptance_s) ** 2
        return cls._assumed(susceptance_s, variance, known=False)

    @classmethod
    def _assumed(cls, susceptance_s: float, variance: float, known: bool) -> "Admittance":
        loss_variance = LOSS_ERROR**2 * (susceptance_s**2 + variance)
        return cls(LOSS * susceptance_s, susceptance_s, loss_variance, variance, known)

    @property
    def value_s(self) -> complex:
        return complex(self.conductance_s, self.susceptance_s)

    def residual(self, before: Point, now: Point, recent: bool = False) -> Residual:
        """The fault current, with the doubt that this admittance leaves on it."""
        shift = now.u0_pu - before.u0_pu
        size = abs(shift)
        turn = shift.conjugate() / size if size else 1 + 0j
        susceptance_s = self.susceptance_s
        turned_s = fault_current(now.current_s - before.current_s, shift, self.value_s) * turn
        unnoticed = UNNOTICED_ERROR_IN_A_STEP if recent else UNNOTICED_ERROR
        variance = self.susceptance_variance + (unnoticed * susceptance_s) ** 2
        if turned_s.imag < 0:  # However little is known, a capacitance is not negative.
            variance = min(variance, (susceptance_s / 2) ** 2)
        square = size * size
        active_variance = self.conductance_variance * square
        return Residual(turned_s, turn, active_variance, variance * square, susceptance_s * size)

    def learn(self, before: Point, now: Point, noise_variance: float) -> None:
        """One Kalman step, from a movement of U0 whose cause lies outside this feeder."""
        shift = now.u0_pu - before.u0_pu
        error_s = (now.current_s - before.current_s) / shift - self.value_s
        noise = noise_variance / abs(shift) ** 2

        variance = max(self.susceptance_variance, error_s.imag**2 / _PASSIVE_SURPRISE - noise)
        gain = variance / (variance + noise)
        self.susceptance_s += gain * error_s.imag
        self.susceptance_variance = max((1 - gain) * variance, (0.01 * self.susceptance_s) ** 2)

        gain = self.conductance_variance / (self.conductance_variance + noise)
        self.conductance_s += gain * error_s.real
        least = (LEAST_LOSS_ERROR * self.susceptance_s) ** 2
        self.conductance_variance = max((1 - gain) * self.conductance_variance, least)

        if self.susceptance_variance < (RATED_ERROR * self.susceptance_s / 2) ** 2:
            self.known = self.measured = True

    def differs(self, earlier: "Admittance") -> bool:
        """Whether the capacitance has changed, which no fault makes it do."""
        variance = self.susceptance_variance + earlier.susceptance_variance
        variance += (UNNOTICED_ERROR * earlier.susceptance_s) ** 2
        return earlier.measured and (self.susceptance_s - earlier.susceptance_s) ** 2 > 9 * variance

    def doubt(self, step_s: float = 0.0) -> None:
        """After switching, the feeder may be longer or shorter than it was."""
        switched = (SWITCHED_ERROR * self.susceptance_s + 2 * step_s) ** 2
        self.susceptance_variance = max(self.susceptance_variance, switched)
