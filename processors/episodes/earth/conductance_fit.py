"""Fits a fault's conductance beside each feeder's own admittance.

The admittance is fitted too, with the nameplate as a prior: in a compensated network a nameplate
8 % off is as large an error as the fault current itself.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from processors.arrays import Phasors, Reals
from processors.episodes.capture.change import NeutralChange, less_cycles
from processors.episodes.capture.scene import Scene
from processors.physics.earthed_neutral import LINE_REACTANCE_OHM
from processors.physics.errors import LEAKAGE, LEAKAGE_ERROR, NAMEPLATE_ERROR
from processors.physics.fault_current import quadrature
from processors.signal.sequence import cycle_phasors

_GUESS_ERROR = 0.3
"""Of a feeder's capacitance, when it is taken to be like the others'."""

_STRONG_U0 = 0.2
"""Of the phase voltage: from here, charging current stands out from the wander of the load."""

_LOAD_CYCLES = 5
"""Averaged as the load before the fault. It wanders too much for more."""

_SOUND_PHASES = 1.5
"""Three phases' charging current, from that of two."""

_FREE = 1e3
"""A prior this many times what the data could show leaves the fault's admittance free."""

_FAULT_ANGLE_RAD = 0.05
"""How far from resistive a fault is, but for its line: an arc, and the sensors' angle errors."""

_UNFITTED = 1.5
_MODEL_ERROR = 0.003
"""Errors go together from cycle to cycle, and so count for more; and the least, as a share."""

_NO_BETTER = (1.3, 0.01)
"""A healthy fit within this factor, and this share of the current, is as good as the faulty one."""

_ISOLATED_ERROR = 0.02
"""Of the current: the sensors' gain errors, which then limit what the data can say."""


@dataclass(frozen=True)
class FeederFit:
    """One feeder, taken as healthy but for a conductance from one phase to earth."""

    feeder: str
    phase: int
    admittance_siemens: complex
    conductance_siemens: float
    sigma_siemens: float
    angle_rad: float
    """Of the fault current against the phase voltage."""
    misfit: float


def fit_feeders(
    scene: Scene, change: NeutralChange, end: int, admittances_siemens: Mapping[str, complex]
) -> dict[str, list[FeederFit]]:
    """For each feeder, a fit for each phase, over the whole cycles from the onset to `end`."""
    span = slice(change.onset, end)
    if end - change.onset < scene.per_cycle or not change.residuals:
        return {}

    def phasors(signals: Reals) -> Phasors:
        return cycle_phasors(signals[..., span].T, scene.per_cycle)

    slope, neutral = phasors(quadrature(change.u0, scene.per_cycle)), phasors(change.u0)
    voltages = phasors(scene.voltages)
    currents = {feeder: phasors(residual) for feeder, residual in change.residuals.items()}
    if not np.abs(slope).any():
        return {}
    apparent = {f: _projection(current, slope) for f, current in currents.items()}
    guess_siemens = float(np.median([b for b in apparent.values() if b > 0] or [0.0]))
    fits = {}
    for feeder, current in currents.items():
        if feeder in admittances_siemens:
            susceptance_siemens = admittances_siemens[feeder].imag
            error_siemens = NAMEPLATE_ERROR * abs(susceptance_siemens)
        elif (
            measured_siemens := _from_sound_phases(scene, change, feeder, span, slope)
        ) is not None:
            susceptance_siemens, error_siemens = (
                measured_siemens,
                NAMEPLATE_ERROR * abs(apparent[feeder]),
            )
        else:
            susceptance_siemens, error_siemens = _guess(apparent[feeder], guess_siemens)
        prior = (susceptance_siemens, error_siemens)
        fits[feeder] = [
            _passive_fit(
                feeder, phase, current, np.array([slope, neutral, voltages[:, phase]]), prior
            )
            for phase in range(3)
        ]
    return fits


def _projection(current: Phasors, voltage: Phasors) -> float:
    return float(np.vdot(voltage, current).real / np.vdot(voltage, voltage).real)


def _guess(apparent_siemens: float, typical_siemens: float) -> tuple[float, float]:
    """With nothing known: as the feeder appears, or like the others if it appears negative."""
    if apparent_siemens > 0:
        return apparent_siemens, apparent_siemens
    return typical_siemens, _GUESS_ERROR * typical_siemens or -apparent_siemens


def _from_sound_phases(
    scene: Scene, change: NeutralChange, feeder: str, span: slice, slope: Phasors
) -> float | None:
    """A feeder's susceptance, from the charging current of the phases that are not faulty."""
    phases = scene.feeders[feeder].phases
    before = change.onset // scene.per_cycle - 1
    strong = np.abs(slope).mean() > _STRONG_U0 * scene.level_v
    if phases is None or not change.referenced or before < 1 or not strong:
        return None
    changes = less_cycles(phases, scene.per_cycle, max(0, before - _LOAD_CYCLES), before)
    currents = cycle_phasors(changes[:, span].T, scene.per_cycle)
    # The two sound phases agree with each other; the faulty one is the odd one out.
    apart = [np.abs(currents[:, k - 1] - currents[:, k - 2]).sum() for k in range(3)]
    faulty = int(np.argmin(apart))
    susceptance_siemens = _SOUND_PHASES * _projection(
        currents[:, faulty - 1] + currents[:, faulty - 2], slope
    )
    return susceptance_siemens if susceptance_siemens > 0 else None


def _passive_fit(
    feeder: str, phase: int, current: Phasors, terms: Phasors, prior: tuple[float, float]
) -> FeederFit:
    """No feeder has a negative capacitance: a fit that finds one has trusted the data too far."""
    fit = _fit(feeder, phase, current, terms, prior)
    susceptance_siemens, error_siemens = prior
    if fit.admittance_siemens.imag >= 0 or susceptance_siemens <= 0:
        return fit
    pinned = _fit(feeder, phase, current, terms, (susceptance_siemens, 0.0))
    leverage = np.linalg.norm(terms[0]) / (np.linalg.norm(terms[2]) + 1e-30)
    return replace(
        pinned, sigma_siemens=float(np.hypot(pinned.sigma_siemens, error_siemens * leverage))
    )


def _fit(
    feeder: str,
    phase: int,
    current: Phasors,
    terms: Phasors,
    prior: tuple[float, float],
) -> FeederFit:
    """Bayesian least squares for the susceptance, leakage, and the fault's complex admittance."""
    susceptance_siemens, error_siemens = prior
    design = np.vstack([terms, 1j * terms[2]]).T
    design, measured = np.vstack([design.real, design.imag]), np.r_[current.real, current.imag]
    noise_a = _noise_a(design, measured)

    mean = np.array([susceptance_siemens, LEAKAGE * susceptance_siemens, 0.0, 0.0])
    wide_siemens = _FREE * np.linalg.norm(measured) / (np.linalg.norm(design[:, 2]) + 1e-30)
    spread = (
        np.array(
            [error_siemens, LEAKAGE_ERROR * abs(susceptance_siemens), wide_siemens, wide_siemens]
        )
        + 1e-15
    )
    for _ in range(2):
        whitened = design * spread / noise_a
        left = (measured - design @ mean) / noise_a
        covariance = np.linalg.pinv(whitened.T @ whitened + np.eye(4), 1e-15, hermitian=True)
        moved = covariance @ whitened.T @ left
        fitted = mean + moved * spread
        sigma_siemens = float(np.sqrt(covariance[2, 2]) * spread[2])
        # A fault is a resistance, bar the line that leads to it.
        size_siemens = np.hypot(fitted[2], fitted[3])
        spread[3] = size_siemens * (_FAULT_ANGLE_RAD + LINE_REACTANCE_OHM * size_siemens) + 1e-15
    return FeederFit(
        feeder=feeder,
        phase=phase,
        admittance_siemens=complex(fitted[1], fitted[0]),
        conductance_siemens=float(fitted[2]),
        sigma_siemens=sigma_siemens,
        angle_rad=float(np.arctan2(fitted[3], fitted[2])),
        misfit=float(np.sum((left - whitened @ moved) ** 2) + moved @ moved),
    )


def _noise_a(design: Reals, measured: Reals) -> float:
    """The error to assume on each measurement: what no fit removes, and a share for the model."""
    unit = design / (np.linalg.norm(design, axis=0) + 1e-30)
    with_fault, without = (
        np.linalg.norm(measured - terms @ np.linalg.lstsq(terms, measured, rcond=1e-3)[0])
        for terms in (unit, unit[:, :2])
    )
    size_a = np.linalg.norm(measured)
    noise_a = np.hypot(_UNFITTED * with_fault, _MODEL_ERROR * size_a) / np.sqrt(
        max(len(measured) - 4, 1)
    )
    # With no coil, a faulty feeder carries just the rest of the network's charging current, so it
    # looks exactly like a negative capacitance. The data cannot then correct the nameplate.
    if without < _NO_BETTER[0] * with_fault + _NO_BETTER[1] * size_a:
        noise_a = max(noise_a, _ISOLATED_ERROR * size_a)
    return float(noise_a) + 1e-12
