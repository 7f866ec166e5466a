"""In which cycles a fault loaded the source, on which phases, and beyond which feeder's sensors."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Flags, Reals
from processors.episodes.capture.trace import CLEAR_OF_NOISE, OPEN, Trace, wander
from processors.events import EventKind
from processors.physics.earthed_neutral import (
    EARTHED_RATIO,
    LEAST_U0_SHARE,
    driving_phase,
    flows_to_earth_beyond,
    phases_to_earth,
)
from processors.physics.overcurrent import (
    DEEP_DIP,
    OVERCURRENT,
    SLIGHT_DIP,
    TO_EARTH,
    faulted_phases,
    is_beyond_load,
    is_forward,
    lag_rad,
)

_RISEN = 1.2
"""A phase current against its load. In a sag, load of constant power rises about this much."""

_EARTH_CURRENT = 0.3
"""Residual current against load: about the most sensitive setting of an earth-fault relay."""

_LEAST_EARTH_A = 10.0
"""Less cannot make a voltage sag."""

_LEAST_U0_PU = 0.025
"""Where only the voltages tell of earth: beyond their transformers' errors in a deep dip."""

_LEAST_SAG_PU = 0.08
"""Where only the voltages tell of a fault: beyond a tap change or a single-phase load."""

_LIVE_PU = 0.5
"""One phase at least stays above this in any fault to earth."""

_LOAD_RESPONSE = 0.03
"""Load answers a true sag by at least this share. It takes no notice of a blown fuse."""

_CLOSE_DIP = 0.5
"""So deep a dip, which motors feed, is a short circuit close behind the sensors."""

_SURE_PATTERN = 2.5
"""Added current against load, from which the load's own collapse no longer blurs its pattern."""

_SOUND = 0.35
"""Of the added current: the most that a phase which is not in the fault adds."""

_NEUTRAL_THROWN_PU = 0.2
"""Two phases that go to earth together lift an unearthed neutral to half the phase voltage."""


@dataclass(frozen=True)
class Shape:
    """A fault in one cycle. `feeders` are those that it is beyond, by their place in the trace."""

    kind: EventKind
    phases: tuple[int, ...]
    feeders: tuple[int, ...]
    evidence: str
    carrier: int | None = None
    """The feeder whose current shows it best, whichever way that flows."""


def fault_sizes(trace: Trace, shape: Shape) -> Reals:
    """In each cycle, whatever shows the fault best."""
    if (feeder := shape.carrier) is None:
        sizes = np.maximum(trace.dip, trace.sags.max(axis=1))
    elif shape.kind is EventKind.EARTH_FAULT or not trace.has_phases[feeder]:
        sizes = np.abs(trace.added_residuals[:, feeder])
    else:
        sizes = np.abs(trace.currents[:, feeder]).max(axis=1)
    return np.asarray(sizes)


def heavy_shapes(trace: Trace) -> dict[int, Shape]:
    """By cycle: short circuits, and earth faults that make a voltage sag."""
    overcurrent, to_earth, sagged = _overcurrent(trace), _earth_current(trace), _earth_sag(trace)
    cycles = np.flatnonzero((overcurrent | to_earth).any(axis=1) | sagged).tolist()
    shapes = {c: _shape(trace, c, overcurrent[c], to_earth[c], bool(sagged[c])) for c in cycles}
    return {cycle: shape for cycle, shape in shapes.items() if shape}


def _overcurrent(trace: Trace) -> Flags:
    least = np.where(trace.dip > DEEP_DIP, 1, OVERCURRENT)[:, None] * trace.scale_a
    least_a = np.maximum(least, CLEAR_OF_NOISE * wander(trace.currents).max(axis=1))
    risen = np.abs(trace.currents).max(axis=2) > _RISEN * trace.load_a
    return np.asarray(risen & (trace.added_a > least_a) & ~_switched_off(trace)[:, None])


def _switched_off(trace: Trace) -> Flags:
    """Cycles in which a phase is dead and carries nothing, while the other two carry their load."""
    sizes_a = np.abs(trace.currents).sum(axis=1)
    idle = sizes_a < OPEN * np.median(sizes_a, axis=1, keepdims=True)
    return np.asarray((idle & (np.abs(trace.voltages) < _LIVE_PU)).any(axis=1))


def _earthed(trace: Trace) -> Flags:
    """Cycles in which a phase sags and the neutral moves with the line voltages, not alone."""
    u0, u2 = np.abs(trace.u0 - trace.u0_before), np.abs(trace.added_u2)
    together = (trace.u0_moved < EARTHED_RATIO * u2) | trace.stiff.any(axis=1)
    live = np.abs(trace.voltages).max(axis=1) > _LIVE_PU
    sagged = trace.sags.max(axis=1) > SLIGHT_DIP
    earthed = together & (u0 > LEAST_U0_SHARE * u2) & (not trace.neutral_floats)
    return np.asarray(earthed & live & sagged & ~_switched_off(trace))


def _earth_current(trace: Trace) -> Flags:
    residual_a = np.abs(trace.added_residuals)
    least_a = np.maximum(_EARTH_CURRENT * trace.load_a, CLEAR_OF_NOISE * wander(trace.residuals))
    large = residual_a > np.maximum(least_a, _LEAST_EARTH_A * trace.scene.is_primary)
    grown = np.abs(trace.residuals) > np.abs(trace.residuals_before)
    # With a pole open, the other two phases' load returns through the earth.
    pole_open = trace.open_poles.any(axis=2) & (trace.added_a < OVERCURRENT * trace.scale_a)
    return np.asarray(_earthed(trace)[:, None] & large & grown & ~pole_open)


def _earth_sag(trace: Trace) -> Flags:
    """Cycles whose voltages are those of a fault to earth, wherever its current flows."""
    sagged = _earthed(trace) & (trace.sags.max(axis=1) > _LEAST_SAG_PU)
    sagged &= np.abs(trace.u0) > _LEAST_U0_PU + 2 * abs(trace.u0_before)
    loaded = trace.load_a > CLEAR_OF_NOISE * wander(trace.currents).max(axis=1)
    if loaded.any():
        sagged &= (trace.added_a > _LOAD_RESPONSE * trace.load_a)[:, loaded].any(axis=1)
        sagged &= ~np.asarray(trace.open_poles[:, loaded].all(axis=1)).any(axis=1)
    return np.asarray(sagged)


def _shape(
    trace: Trace, cycle: int, overcurrent: Flags, to_earth: Flags, sagged: bool
) -> Shape | None:
    sizes_a = np.maximum(trace.added_a[cycle], np.abs(trace.added_residuals[cycle]))
    carriers = sorted(np.flatnonzero(overcurrent | to_earth).tolist(), key=lambda n: -sizes_a[n])
    forward = [n for n in carriers if _is_beyond(trace, cycle, n, bool(to_earth[n]))]
    if not carriers:
        phases = _phases_by_voltage(trace, cycle)
        evidence = "the voltages sag as in a fault to earth"
        return Shape(_earth_kind(phases), phases, (), evidence) if phases else None
    worst, feeders = (forward or carriers)[0], tuple(forward[:1])
    phases = _phases(trace, cycle, worst, sagged)
    if not (to_earth[worst] or sagged) and _settles_balanced(trace, cycle, worst):
        phases = (0, 1, 2)
    if len(phases) < 3 and (to_earth[worst] or sagged):
        evidence = "a heavy current flows to earth, and a voltage sags"
        return Shape(_earth_kind(phases), phases, feeders, evidence, worst)

    added_a, load_a, dip = trace.added_a[cycle, worst], trace.load_a[worst], trace.dip[cycle]
    # In a sag from upstream, motors and lost load reverse the current by about the load.
    if (
        not (forward or added_a > OVERCURRENT * load_a or dip > _CLOSE_DIP)
        or not overcurrent[worst]
    ):
        return None
    # Load that comes on with an inrush is unbalanced too, but leaves no phase out.
    in_all = dip <= SLIGHT_DIP and np.abs(trace.added[cycle, worst]).min() > _SOUND * added_a
    count = 3 if in_all else max(len(phases), 2)
    if not is_beyond_load(added_a, load_a, dip, count, trace.scene.is_primary):
        return None
    residual = abs(trace.added_residuals[cycle, worst]) > TO_EARTH * added_a
    if len(phases) == 1 and residual:
        return None  # the neutral's own rules have it, or those for a current with no sag
    if len(phases) == 2 and (residual or _throws_the_neutral(trace, cycle)):
        evidence = "two phases carry a heavy current, and earth is in it"
        return Shape(_earth_kind(phases), phases, feeders, evidence, worst)
    phases = phases if len(phases) > 1 else (0, 1, 2)  # as beyond a Dy transformer
    evidence = "the current is far beyond the load"
    return Shape(EventKind.SHORT_CIRCUIT, phases, feeders, evidence, worst)


def _settles_balanced(trace: Trace, cycle: int, feeder: int) -> bool:
    """Three phases that come on part way through a cycle look like two in that cycle."""
    following = trace.added[cycle + 1 : cycle + 2, feeder]
    goes_on = np.abs(following).max(initial=0) > trace.added_a[cycle, feeder] / 2
    return bool(goes_on and len(faulted_phases(following[0])) == 3)


def _earth_kind(phases: tuple[int, ...]) -> EventKind:
    return EventKind.EARTH_FAULT if len(phases) == 1 else EventKind.DOUBLE_EARTH_FAULT


def _is_beyond(trace: Trace, cycle: int, feeder: int, to_earth: bool) -> bool:
    if to_earth:
        u0 = trace.u0[cycle] - trace.u0_before
        return flows_to_earth_beyond(trace.added_residuals[cycle, feeder], u0)
    return is_forward(lag_rad(trace.added[cycle, feeder], trace.voltages_before))


def _phases(trace: Trace, cycle: int, feeder: int, sagged: bool) -> tuple[int, ...]:
    """By the currents, unless they are missing, or weak beside the sag."""
    by_voltage = _phases_by_voltage(trace, cycle) if sagged else ()
    if not trace.has_phases[feeder]:
        way = 1 if _is_beyond(trace, cycle, feeder, to_earth=True) else -1
        residual_a = way * trace.added_residuals[cycle, feeder]
        return by_voltage or (driving_phase(residual_a, trace.voltages_before)[0],)
    added = trace.added[cycle, feeder]
    sure = np.abs(added - added.mean()).max() > _SURE_PATTERN * trace.scale_a[feeder]
    sure &= trace.sags[cycle].max() < _CLOSE_DIP
    sure |= np.sort(np.abs(added))[1] < OPEN * np.abs(added).max()  # one phase alone has changed
    return faulted_phases(added) if sure or not by_voltage else by_voltage


def _phases_by_voltage(trace: Trace, cycle: int) -> tuple[int, ...]:
    u0 = complex(trace.u0[cycle] - trace.u0_before)
    return phases_to_earth(u0, complex(trace.added_u2[cycle]), trace.order)


def _throws_the_neutral(trace: Trace, cycle: int) -> bool:
    """It moved when the line voltages did, and not for an earth fault before that."""
    moved = np.abs(trace.u0 - trace.u0_before)
    began = int(np.argmax(trace.added_a.max(axis=1) > trace.added_a[cycle].max() / 2))
    at_rest = moved[: max(1, began - 1)].max() < _NEUTRAL_THROWN_PU
    return bool(at_rest and moved[cycle] > _NEUTRAL_THROWN_PU)
