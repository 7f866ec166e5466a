"""Lasting changes that no rule has named. They are reported as seen, with no claim of a cause."""

from dataclasses import replace

import numpy as np

from processors.arrays import Phasors
from processors.episodes.capture.trace import CLEAR_OF_NOISE, Trace, wander
from processors.events import Event, EventKind

SETTLED_CYCLES = 3
"""At the end of a scene, over which a lasting change is measured."""

NEUTRAL_MOVED = 0.03
"""Of the phase voltage: more than most networks' whole asymmetry."""

_LEAST_RESIDUAL_A = 0.5
"""A section's asymmetry changes a residual current by less."""

_LOAD_LEAK = 0.05
"""Of a change of load, which unmatched or saturating sensors let into a residual current."""

_EVERYDAY = 0.15
"""Of the standing residual current, which on a four-wire feeder changes with every customer."""

_CHARGING_A = 100.0
"""The most that a healthy feeder answers a full neutral voltage with."""


def lasting(changes: Phasors) -> Phasors:
    return np.asarray(changes[-SETTLED_CYCLES:].mean(axis=0))


def earth_currents(trace: Trace) -> dict[str, complex]:
    """The lasting changes of residual current that neither sensors nor the neutral account for."""
    added = lasting(trace.added_residuals)
    least = np.maximum(
        _LOAD_LEAK * np.abs(lasting(trace.added)).max(axis=1),
        CLEAR_OF_NOISE * wander(trace.residuals),
    )
    least = np.maximum(least, _EVERYDAY * np.abs(trace.residuals_before))
    explained_a = _LEAST_RESIDUAL_A + _CHARGING_A * abs(lasting(trace.u0) - trace.u0_before)
    beyond = (np.abs(added) > least) & (np.abs(added) * trace.amperes > explained_a)
    return {trace.feeders[n]: complex(added[n]) for n in np.flatnonzero(beyond)}


def observations(trace: Trace, least_u0_pu: float = NEUTRAL_MOVED) -> list[str]:
    """What has changed for good in the neutral and the residual currents, in words."""
    scene, seen = trace.scene, []
    moved_pu = abs(lasting(trace.u0) - trace.u0_before)
    if moved_pu > least_u0_pu and scene.knows_level:
        seen.append(f"the neutral moved by {moved_pu:.0%} of the phase voltage")
    elif moved_pu > max(least_u0_pu, CLEAR_OF_NOISE * wander(trace.u0)) and not scene.knows_level:
        seen.append(f"the neutral moved by {moved_pu * scene.level_v:.0f} V")
    for feeder, added in earth_currents(trace).items():
        size = f" by {abs(added):.3g} A" if scene.is_primary else ""
        seen.append(f"the residual current of {feeder} changed{size}")
    return seen


def with_observations(event: Event, trace: Trace) -> Event:
    seen = observations(trace)
    return replace(event, summary=f"{event.summary} Then {' and '.join(seen)}.") if seen else event


def unexplained_summary(seen: list[str]) -> str:
    return f"Unexplained: {', and '.join(seen)}. It fits neither a fault nor switching."


def unexplained_event(substation: str, trace: Trace) -> Event | None:
    if not (seen := observations(trace)):
        return None
    moved = np.abs(trace.u0 - trace.u0_before)
    for feeder in earth_currents(trace):
        moved = np.abs(trace.added_residuals[:, trace.feeders.index(feeder)])
    cycle = int(np.argmax(moved > moved[-1] / 3))
    return Event(
        substation=substation,
        kind=EventKind.DISTURBANCE,
        start_us=trace.scene.time_us(cycle * trace.scene.per_cycle),
        duration_s=0.0,
        summary=unexplained_summary(seen),
    )
