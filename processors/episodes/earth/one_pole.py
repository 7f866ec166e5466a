"""Capacitance that comes or goes on one phase alone. It moves the neutral as far as a fault does.

The charge that enters the feeder tells them apart: `q = C·u0 + ΔC·u` against `q = C·u0 + ∫u/R`.
"""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Reals
from processors.episodes.capture.change import NeutralChange
from processors.episodes.capture.scene import Scene
from processors.physics.waves import running_integral
from processors.signal.sequence import line_to_line

_TRANSIENT_S = 0.002
"""Left out after the surge, while a section charges."""

_ONSET_DOUBT_S = 0.005
"""At 1 kHz, resampling spreads a surge over this much time before it."""

_MOST_THROW = 0.35
"""Of the neutral in its first cycle: one phase of a third of the network, with a coil to help."""

_INTACT = 0.02
"""Change of the line voltages, against the phase voltage. A few amperes make far less."""

_BETTER = 0.6
"""The misfit of a capacitance against that of the best resistance, for it to be believed."""

_MOST_MISFIT = 0.3
_MODEL_ERROR = 0.015
"""Of the charge's swing: the most that may be left unexplained, and what always may be."""


@dataclass(frozen=True)
class PoleStep:
    feeder: str
    phase: int
    gained: bool


def pole_step(scene: Scene, change: NeutralChange) -> PoleStep | None:
    """From the first cycle after the onset, before another pole can have moved."""
    if not (change.referenced and change.residuals) or change.onset >= len(scene.u0):
        return None
    doubt = slice(change.onset, change.onset + scene.samples_in(_ONSET_DOUBT_S))
    surge = int(
        np.abs([r[doubt] for r in change.residuals.values()]).max(axis=0, initial=0).argmax()
    )
    start = change.onset + surge + scene.samples_in(_TRANSIENT_S)
    span = slice(start, start + scene.per_cycle * 3 // 4)
    if span.stop > len(scene.u0):
        return None
    voltages, u0 = scene.voltages[:, span], change.u0[span]
    if np.abs(u0).max() > _MOST_THROW * scene.peak_v:
        return None
    lines_v = line_to_line(scene.voltages[:, span.start - scene.per_cycle : span.stop])
    if (
        np.std(lines_v[:, scene.per_cycle :] - lines_v[:, : -scene.per_cycle])
        > _INTACT * scene.level_v
    ):
        return None
    charges = {f: running_integral(residual[span]) for f, residual in change.residuals.items()}
    # The feeder with the most charge that it cannot have taken in as a healthy one.
    feeder = max(charges, key=lambda f: _fit(charges[f], u0, np.zeros_like(u0))[0])
    charge = charges[feeder]
    healthy, _ = _fit(charge, u0, np.zeros_like(u0))
    faults = [_fit(charge, u0, running_integral(voltage)) for voltage in voltages]
    fault = min([healthy, *(misfit for misfit, conductance in faults if conductance > 0)])
    poles = [_fit(charge, u0, voltage) for voltage in voltages]
    phase = int(np.argmin([misfit for misfit, _ in poles]))
    (misfit, capacitance), swing = poles[phase], float(np.std(charge))
    if misfit > _MOST_MISFIT * swing or misfit + _MODEL_ERROR * swing > _BETTER * fault:
        return None
    return PoleStep(feeder, phase, capacitance > 0)


def _fit(charge: Reals, u0: Reals, term: Reals) -> tuple[float, float]:
    """The RMS misfit, and the factor on `term`. The feeder's own capacitance is never negative."""
    terms = np.array([term, np.ones(len(u0)), u0]).T
    factors = np.linalg.lstsq(terms, charge)[0]
    if factors[2] < 0:
        terms = terms[:, :2]
        factors = np.linalg.lstsq(terms, charge)[0]
    return float(np.std(charge - terms @ factors)), float(factors[0])
