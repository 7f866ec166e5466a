"""What the last hours teach about a healthy feeder: its noise, its load gains and its swings."""

import numpy as np

from processors.arrays import Flags, Phasors, Reals
from processors.monitoring.insulation import flutter
from processors.monitoring.insulation.fit import CAUTION_SIEMENS, learned_floor_siemens
from processors.monitoring.insulation.learning import capacitance
from processors.monitoring.insulation.learning.steps import DELAY, SAME
from processors.monitoring.insulation.memory import (
    DAY_MINUTES,
    FOLLOWING,
    FORMER_MINUTES,
    HALF_HOUR,
    HISTORY,
    HOUR,
    TAMING,
    Memory,
)
from processors.monitoring.insulation.minutes import LOADS, RESIDUAL, U0

_LOWER_QUARTILE = 1.07
"""Of the change between two minutes of white noise, in standard deviations of each part."""
_LEAST_NOISE_SIEMENS = 5e-9
_LEAST_GAIN, MOST_GAIN = 3e-4, 0.03
"""Residual for each ampere of load: from a core-balance transformer, and from three poor ones."""
_GAIN_SHARES = (1, 0.5, 1)
"""Of that, or of the standing current, for I1, for its square and for I2."""
_ACROSS = 0.6
"""A swing across a phase voltage counts this much towards the floor along it."""
_NOISE_HOURS, _BASELINE_HOURS = 3, 72
"""How much of the past each running mean holds."""
_CRAWL = 1 / 16
"""Of the floor: the most that an hour with something like a leak in it counts for."""
_FLUTTER_GROWTH = 1.005
"""An hour, after the first day: slower than the flutter of any leak that matters."""


def learn_minutes(memory: Memory, hours: int, learners: Flags, leaking: Flags) -> None:
    """From the changes between the minutes of the last hours: the noise, and the admittance."""
    signals = memory.recent[:, -hours * HOUR - 1 :].astype(complex)
    following = memory.status[:, -hours * HOUR :] == FOLLOWING
    left, count = memory.unexplained(signals[:, 1:] - signals[:, :-1]), following.sum(axis=1)
    typical = np.sort(np.where(following, abs(left), np.nan))[np.arange(len(count)), count // 4]
    seen = np.maximum(typical / _LOWER_QUARTILE, _LEAST_NOISE_SIEMENS)
    unknown = np.isnan(memory.noise_siemens)
    share = hours / (hours + np.minimum(memory.learned_minutes / HOUR, _NOISE_HOURS))
    noise = np.where(unknown, seen, memory.noise_siemens) ** (1 - share) * seen**share
    np.copyto(memory.noise_siemens, noise, where=(learners | unknown) & (count >= 4))

    offset = memory.unexplained(signals[:, -1:] - memory.baseline[:, None])[:, 0]
    offset += memory.stepped_siemens
    hinted = _like_a_leak(offset) & (abs(offset) > learned_floor_siemens(memory).min(axis=1) / 2)
    # While its admittance is a guess, any feeder gives such hints.
    hinted &= memory.admittance_known
    suspects = leaking | hinted | (memory.restless_hours.max(axis=1) > 1)
    tame = following & (abs(left) < 6 * typical[:, None]) & (count >= HALF_HOUR)[:, None]
    capacitance.learn_from_wander(memory, left * tame, signals[:, :, U0], tame, suspects)


def learn_history(
    memory: Memory, hours: int, learners: Flags, drift_siemens_per_day: Reals
) -> None:
    """Add the last hours to the history of `learners`, and learn from it all anew."""
    for feeder in np.flatnonzero(memory.baseline[:, LOADS.start] == 0):
        if (loads := memory.recent[feeder, -1, LOADS]).any():  # Load is measured from now on.
            memory.baseline[feeder, LOADS] = memory.history[feeder, :, LOADS] = loads
            memory.recent[feeder, :, LOADS] = memory.former[feeder, :, LOADS] = loads
    new = memory.tamed(memory.recent[:, -hours * HOUR - DELAY - TAMING : TAMING - DELAY])
    left = memory.unexplained(new).reshape(len(new), -1, HALF_HOUR)
    halves = new.reshape(*left.shape, -1).sum(axis=2, dtype=complex) / HALF_HOUR
    halves[:, :, RESIDUAL] += _trimmed_mean(left) - left.mean(axis=2)
    rows = slice(None) if learners.all() else learners
    memory.history[rows] = np.concatenate([memory.history[rows, 2 * hours :], halves[rows]], axis=1)
    memory.learned_minutes[rows] += hours * HOUR
    kept = np.clip(memory.learned_minutes.max() // HALF_HOUR + 1, 2, HISTORY)
    history = memory.history[:, -kept:]
    if history[:, -1, LOADS].any():
        learn_load(memory, history)
    memory.swing_siemens = _swings(memory.unexplained(history))
    _follow_baseline(memory, halves.mean(axis=1), hours, learners, drift_siemens_per_day)
    _return_to_a_former_baseline(memory, halves[:, -1], learners)
    due = learners & (memory.learned_minutes % FORMER_MINUTES < hours * HOUR)
    memory.former[due] = np.concatenate([memory.former[due, 1:], memory.baseline[due, None]], 1)


def learn_flutter(memory: Memory, hours: int, learners: Flags) -> None:
    """What is usual for each phase, and whether it flutters beyond its noise with U0 in step."""
    noise = flutter.OF_NOISE * memory.noise_siemens[:, None]
    usual = np.fmax(memory.flutter_siemens, noise)
    recent = memory.tamed(memory.recent[:, -max(memory.learned_minutes.max(), HOUR) :])
    turned = flutter.by_phase(flutter.moves(memory.unexplained(recent)))
    now = flutter.flutter(turned.real, 2 * usual)
    young = memory.learned_minutes[:, None] <= DAY_MINUTES
    peak = np.fmax(usual / _FLUTTER_GROWTH**hours, now)
    peak = np.where(young, peak, np.minimum(peak, usual * _FLUTTER_GROWTH**hours))
    memory.flutter_siemens = np.where(learners[:, None], np.fmax(peak, 0), memory.flutter_siemens)

    restless = (now > np.maximum(flutter.RESTLESS * noise, usual / 3)) & (
        flutter.one_sidedness(turned) > 1.7
    )
    gained = np.where(restless, 1, -2)
    for feeder in np.flatnonzero(restless.any(axis=1)):
        shifts, admittance = flutter.moves(recent[feeder, :, U0]), memory.admittance_siemens[feeder]
        drives = flutter.drives_the_neutral(turned[feeder, 0], shifts, admittance)
        gained[feeder, restless[feeder]] = {True: 1, None: -1, False: -2}[drives]
    memory.restless_hours = np.clip(memory.restless_hours + hours * gained, 0, 24)


def learn_load(memory: Memory, history: Phasors) -> None:
    """Bayesian regression on the changes between half hours, in which a slow leak is small."""
    changes = (history[:, 1:] - history[:, :-1]).astype(complex)
    sizes = abs(np.array([memory.baseline, history[:, -1], memory.recent[:, -1]])[:, :, LOADS])
    sizes = np.fmax.reduce(sizes)[:, [0, 1, 0]] + 1e-12
    standing = memory.baseline[:, RESIDUAL] - memory.admittance_siemens * memory.baseline[:, U0]
    gain = np.fmin(np.fmax(abs(standing) / sizes[:, 0], _LEAST_GAIN), MOST_GAIN)
    prior = (gain * sizes[:, 0] * (memory.baseline[:, LOADS.start] != 0))[:, None] / sizes
    prior *= _GAIN_SHARES

    squares = abs(memory.unexplained(changes)) ** 2
    count = np.minimum(memory.learned_minutes // HALF_HOUR, squares.shape[1])
    median = np.sort(squares)[np.arange(len(count)), -1 - count // 2]
    variance = np.fmax(median / np.log(2), memory.noise_siemens**2 / 4) + 1e-16
    weights = 1 / np.maximum(variance[:, None], squares / 3)
    loads = changes[:, :, LOADS] * prior[:, None]
    weighted = (loads.conj() * weights[:, :, None]).transpose(0, 2, 1)
    covariance = np.linalg.inv(weighted @ loads + np.eye(3))
    left = changes[:, :, RESIDUAL] - memory.admittance_siemens[:, None] * changes[:, :, U0]
    memory.load_gains = (covariance @ (weighted @ left[:, :, None]))[:, :, 0] * prior
    memory.load_covariance = covariance * prior[:, :, None] * prior[:, None]


def _like_a_leak(current: Phasors) -> Flags:
    """Within 25° of a phase voltage."""
    return np.asarray(np.cos(3 * np.angle(current)) > np.cos(np.radians(3 * 25)))


def _trimmed_mean(values: Phasors) -> Phasors:
    parts = np.sort([values.real, values.imag])[..., HALF_HOUR // 5 : -HALF_HOUR // 5]
    real, imaginary = parts.mean(axis=-1)
    return np.asarray(real + 1j * imaginary)


def _swings(left: Phasors) -> Reals:
    """What rose and fell again is the feeder's nature. What has only risen is not learned."""
    turned = flutter.by_phase(left)
    parts = np.array([turned.real, turned.imag, -turned.imag])
    along, one_way, other_way = (np.maximum.accumulate(parts, axis=3) - parts).max(axis=3)
    # An error in Y turns a growing leak off its phase, so a drift across counts only so far.
    drift = np.minimum(np.maximum(one_way, other_way), CAUTION_SIEMENS)
    across = np.maximum(np.minimum(one_way, other_way), drift)
    return np.asarray(np.maximum(along, _ACROSS * across))


def _return_to_a_former_baseline(memory: Memory, now: Phasors, learners: Flags) -> None:
    """Each splice errs a little, and the errors add up. A feeder that is as it was is healthy."""
    left = memory.unexplained((now - memory.baseline)[:, None])[:, 0]
    least = np.maximum(learned_floor_siemens(memory).max(axis=1), CAUTION_SIEMENS / 2)
    for feeder in np.flatnonzero(learners & (abs(left) > least)).tolist():
        lefts = memory.unexplained(now[:, None] - memory.former)[feeder]
        if abs(nearest := lefts[abs(lefts).argmin()]) < SAME * abs(left[feeder]):
            memory.baseline[feeder, RESIDUAL] += left[feeder] - nearest


def _follow_baseline(
    memory: Memory, now: Phasors, hours: int, learners: Flags, drift_siemens_per_day: Reals
) -> None:
    """A running mean, which anything like a leak can pull only at a crawl."""
    share = hours / np.clip(memory.learned_minutes / HOUR, hours, _BASELINE_HOURS)
    change = now - memory.baseline
    left = memory.unexplained(change[:, None])
    size = abs(left[:, 0]) + 1e-30
    crawl = share * np.fmin(size, learned_floor_siemens(memory).min(axis=1) * _CRAWL)
    moved = np.where(_like_a_leak(left[:, 0]), crawl, share * size)
    moved = np.maximum(moved, np.minimum(size, drift_siemens_per_day * hours / 24))
    change[:, RESIDUAL] += (moved / share / size - 1) * left[:, 0]
    memory.baseline[learners] += (share[:, None] * change)[learners]
