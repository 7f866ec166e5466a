"""THD of the neutral voltage and a residual current: normal, before and during a fault.

After Hänninen's paper B §V, in which the rise before a fault is the warning.
"""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from processors.arrays import Reals
from processors.episodes.capture.scene import Scene
from processors.events import Distortion
from processors.signal.harmonics import (
    HIGH_BAND,
    LOW_BAND,
    distortion_percent,
    harmonic_subgroups,
    highest_order,
)
from processors.site import BUS

Bands = tuple[float, float]

_MOST_CYCLES = 10
"""The window of IEC 61000-4-7."""

_FEWEST_CYCLES = 3
"""With no more, a harmonic's subgroup touches the next one's."""


def distortion_around(
    scene: Scene, onset: int, end: int, feeder: str | None, normal: Mapping[str, Bands]
) -> tuple[Distortion, ...]:
    """`normal` holds the long-term bands of each feeder's residual current, and of U0 as `BUS`."""
    per_cycle = scene.per_cycle
    signals: list[tuple[Literal["u0", "ir"], str, Reals]] = [("u0", BUS, scene.u0)]
    if feeder and feeder in scene.feeders:
        signals.append(("ir", feeder, scene.feeders[feeder].residual))
    before = min(_MOST_CYCLES, onset // per_cycle - 1)
    during = min(_MOST_CYCLES, (end - onset) // per_cycle)
    found = []
    for name, owner, samples in signals:
        periods: dict[Literal["normal", "before", "during"], Bands | None] = {
            "normal": normal.get(owner),
            "before": _bands(scene, samples[: max(0, onset - per_cycle)], before),
            "during": _bands(scene, samples[onset:], during, from_start=True),
        }
        for period, bands in periods.items():
            if bands and not np.isnan(bands).all():
                low, high = (None if np.isnan(b) else float(b) for b in bands)
                found.append(
                    Distortion(signal=name, period=period, low_percent=low, high_percent=high)
                )
    return tuple(found)


def _bands(scene: Scene, samples: Reals, cycles: int, from_start: bool = False) -> Bands | None:
    if cycles <= _FEWEST_CYCLES:
        return None
    count = cycles * scene.per_cycle
    window = samples[:count] if from_start else samples[-count:]
    orders = highest_order(scene.recorded_rate_hz, scene.frequency_hz)
    harmonics = harmonic_subgroups(window[:, None], cycles, orders)
    # A fault's own transients lie between the harmonics too, and must not be taken for noise.
    noise = harmonics.noise_power * (not from_start)
    low, high = (distortion_percent(harmonics.power, noise, b)[0] for b in (LOW_BAND, HIGH_BAND))
    return float(low), float(high)
