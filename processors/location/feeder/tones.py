"""Feeder selection at other frequencies: fifth harmonic and injected signal (Zeng §3.1)."""

import numpy as np

from processors.arrays import Phasors, Reals
from processors.location.abstention import NotApplicableError
from processors.location.changes import Changes
from processors.location.feeder.opinion import Opinion, memberships, memberships_by_direction

LEAST_CYCLES = 4
"""With a Hann window, enough to part 225 Hz from the harmonics beside it."""
MOST_CYCLES = 20
"""More would let the drift of the frequency in."""
_SIGMAS = 5.0
_LEAKAGE = 1e-4
"""The fifth harmonic of U0, against its noise and against a fundamental that is still changing."""
_SHORTED = 0.25
"""Noise against the injected voltage, beyond which a solid fault has shorted it."""
_TONE_ANGLE_ERROR_RAD = 0.05
"""Sensors and lines turn a current more at 225 Hz than at the mains frequency."""
_HANN_BANDWIDTH = 1.5
"""The window's noise bandwidth, in bins."""


def tone(samples: Reals, frequency_hz: float, rate_hz: float) -> Phasors:
    """RMS phasor at one frequency, through a Hann window."""
    places = np.arange(samples.shape[-1])
    window = np.sin(np.pi * places / len(places)) ** 2
    kernel = window * np.exp(-2j * np.pi * frequency_hz / rate_hz * places)
    return np.asarray(samples @ kernel * np.sqrt(2) / window.sum())


def fifth_harmonic(changes: Changes) -> Opinion:
    """sin φ at the fifth harmonic, where a coil cancels only a 25th of the capacitive current."""
    record, cycles = changes.record, changes.cycles
    frequency_hz = 5 * record.frequency_hz
    span = _steady_span(changes, frequency_hz)
    u0_v = complex(tone(cycles.change(record.u0, span), frequency_hz, record.rate_hz))
    if not abs(u0_v) > max(
        _SIGMAS * float(_noise(changes, record.u0, span)), _LEAKAGE * abs(changes.u0_v)
    ):
        raise NotApplicableError("the neutral voltage has no measurable fifth harmonic")
    currents = tone(cycles.change(changes.residuals, span), frequency_hz, record.rate_hz)
    outflow = -(currents * abs(u0_v) / u0_v).imag
    support = memberships_by_direction(outflow, _noise(changes, changes.residuals, span))
    return Opinion("reactive fifth harmonic to the busbar", outflow, support)


def injected_signal(changes: Changes) -> Opinion:
    """The injected current that a feeder's capacitance does not explain goes to the fault.

    Past a few kilohms the fault takes too little of it to be seen.
    """
    record = changes.as_recorded
    frequency_hz = record.substation.injected_hz
    if not frequency_hz:
        raise NotApplicableError("no signal is injected at this substation")
    span = _steady_span(changes, frequency_hz)
    residuals = np.array([currents.residual[span] for currents in record.feeders.values()])
    currents = tone(residuals, frequency_hz, record.rate_hz)
    u0_v = complex(tone(record.u0[span], frequency_hz, record.rate_hz))
    u0_error = float(_noise(changes, changes.record.u0, span)) / (abs(u0_v) or 1.0)
    to_fault, angle_error = np.abs(currents), 0.0
    if u0_v and u0_error < _SHORTED:
        currents *= abs(u0_v) / u0_v
        to_fault = np.where(currents.imag > 0, currents.real, to_fault)
        angle_error = u0_error + _TONE_ANGLE_ERROR_RAD
    # An arc, or a neutral still on the move, spreads over the frequencies between harmonics.
    beside = [frequency_hz + side * record.frequency_hz for side in (-1, 1)]
    spread = sum(np.abs(tone(residuals, f, record.rate_hz)) for f in beside) / 2
    noise = np.maximum(_HANN_BANDWIDTH * _noise(changes, changes.residuals, span), spread)
    support = memberships(to_fault, np.hypot(noise, angle_error * np.abs(currents)))
    return Opinion("injected current to the fault", to_fault, support, can_clear=False)


def _steady_span(changes: Changes, frequency_hz: float) -> slice:
    changes.need_rate(3 * frequency_hz)
    cycles = changes.cycles
    if len(cycles.during) < LEAST_CYCLES:
        raise NotApplicableError(f"the fault did not last {LEAST_CYCLES + 1} cycles")
    first = cycles.start + cycles.length
    return slice(first, first + min(len(cycles.during), MOST_CYCLES) * cycles.length)


def _noise(changes: Changes, signal: Reals, span: slice) -> Reals:
    cycles = changes.cycles
    subtracted = 1 / (len(cycles.before) * cycles.length) if cycles.before else 0
    return np.asarray(
        cycles.noise(signal) * np.sqrt(_HANN_BANDWIDTH / (span.stop - span.start) + subtracted)
    )
