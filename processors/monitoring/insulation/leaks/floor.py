"""How faint a leak each feeder can see just now, and what keeps it from seeing further."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Flags, Integers, Reals
from processors.monitoring.insulation.fit import (
    SIGMAS,
    Leaks,
    caution_siemens,
    learned_floor_siemens,
    noise_floor_siemens,
)
from processors.monitoring.insulation.memory import Memory
from processors.monitoring.insulation.minutes import LOADS, RESIDUAL, U0
from processors.readings import FLOOR_LIMITS, Limit

_CROSSTALK = 0.15
"""Of a leak on another feeder, whose U0 magnifies every error in this one's admittance."""
_NEUTRAL_LOAD_A, _NEUTRAL_LOAD = 2.0, 0.03
"""No asymmetry draws that many amperes, and no three transformers differ by that share."""
_RESTLESS = 0.1
"""Of those, from minute to minute: eight times the noise of a real sum of three transformers."""
_LONGEST_FEEDER_SIEMENS = 10e-3
"""115 A at 20 kV."""
_CODES = {limit: code for code, limit in enumerate(FLOOR_LIMITS)}


@dataclass(slots=True)
class Floors:
    """[feeder, minute]."""

    shows: Flags
    """A leak stands clear of the floor, along one phase voltage."""
    others_siemens: Reals
    """The largest that shows on any other feeder."""
    published_siemens: Reals
    """On the phase that shows a leak, else on the worst; NaN where there is no floor."""
    limit: Integers


def floor_siemens(memory: Memory, sigma_siemens: Reals, others_siemens: Reals | float) -> Reals:
    """[feeder, time], beside the largest leak on any other feeder."""
    least = np.maximum(caution_siemens(memory)[:, None], _CROSSTALK * others_siemens)
    return np.asarray(np.maximum(SIGMAS * sigma_siemens, least))


def floors_of(
    memory: Memory, leaks: Leaks, measured: Flags, limits_ohm: Reals, blind: Limit | None
) -> Floors:
    """`limits_ohm` are what the user has set for each feeder."""
    size, shape = leaks.conductance_siemens, measured.shape
    if blind:
        limit = np.full(shape, _CODES[blind])
        return Floors(np.zeros(shape, bool), np.zeros(shape), np.full(shape, np.nan), limit)
    sigma, others = leaks.worst_sigma_siemens, np.zeros(shape)
    shows = measured & leaks.fits & (size > SIGMAS * leaks.sigma_siemens)
    if shows.any():
        ranked = np.sort(np.concatenate([others[:1], np.where(shows, size, 0)]), axis=0)
        others = np.where(size == ranked[-1], ranked[-2], ranked[-1])
        shows &= size > floor_siemens(memory, leaks.sigma_siemens, others)
        sigma = np.where(shows, leaks.sigma_siemens, sigma)
    floor, setting = floor_siemens(memory, sigma, others), 1 / limits_ohm[:, None]

    learned = learned_floor_siemens(memory).max(axis=1)
    limit = np.where(floor > 1.5 * learned[:, None], _CODES[Limit.NEUTRAL], _own(memory, learned))
    limit[(limit == _CODES[Limit.NEUTRAL]) & leaks.load_in_doubt] = _CODES[Limit.LOAD]
    limit[floor == _CROSSTALK * others] = _CODES[Limit.OTHERS]
    limit[caution_siemens(memory) > 0] = _CODES[Limit.LEARNING]
    limit[setting > floor] = _CODES[Limit.SETTING]
    return Floors(shows, others, np.maximum(floor, setting), limit)


def has_four_wires(memory: Memory, u1_v: float) -> bool:
    """Whether at least half the feeders, when healthy, carry load back through the neutral."""
    usual_a = abs(memory.baseline[memory.started]) * u1_v
    unexplained_a = usual_a[:, RESIDUAL] - _LONGEST_FEEDER_SIEMENS * usual_a[:, U0]
    least_a = np.maximum(_NEUTRAL_LOAD_A, _NEUTRAL_LOAD * usual_a[:, LOADS.start])
    # Loads that are balanced on the whole still come and go one phase at a time.
    restless = memory.noise_siemens[memory.started] * u1_v > _RESTLESS * least_a
    loaded = (unexplained_a > least_a) | restless
    return bool(loaded.any() and 2 * loaded.sum() >= len(loaded))


def _own(memory: Memory, learned_siemens: Reals) -> Integers:
    """A sensor that lets through more load than the floor owes that floor to the load."""
    load = abs((memory.load_gains * memory.baseline[:, LOADS]).sum(axis=1)) > 2 * learned_siemens
    noise = noise_floor_siemens(memory) > memory.swing_siemens.max(axis=1)
    other = np.where(noise, _CODES[Limit.NOISE], _CODES[Limit.WANDER])
    return np.where(load, _CODES[Limit.LOAD], other)[:, None]
