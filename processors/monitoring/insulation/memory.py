"""What has been learned of each feeder's healthy residual current, and the data behind it.

    Ir = baseline + Y·ΔU0 + Σ gain·Δload + leak·(Uphase + U0)

The signals are kept rather than what is left of them, so that a better Y or gain also corrects
the past. Time is counted in measured minutes, which no gap and no clock can upset.
"""

from dataclasses import dataclass, fields

import numpy as np

from processors.arrays import Flags, Integers, Phasors, Reals
from processors.monitoring.insulation.minutes import LOADS, RESIDUAL, SIGNALS, U0

HALF_HOUR, HOUR = 30, 60
LESSON_MINUTES = 3 * HOUR
"""Between two lessons, at most."""
RECENT_MINUTES = LESSON_MINUTES + 16
"""With room for the last minutes, in which a step may yet be found."""
DAY_MINUTES = 1440
HISTORY = 7 * DAY_MINUTES // HALF_HOUR
"""Half hours. A week holds every pattern of load."""
FORMER_MINUTES = 6 * HOUR
"""Between two baselines that are kept."""

TAMING = 2
_WILD_SIGMAS = 7.0

MISSING, RESUMED, FOLLOWING = 0, 1, 2
"""A minute that was not measured repeats the one before it."""


@dataclass(slots=True)
class Memory:
    """Every array has the feeder as its first axis."""

    recent: Phasors
    """[feeder, minute, signal]."""
    status: Integers
    """[feeder, minute]: `MISSING`, `RESUMED` after a gap, or `FOLLOWING` on from the last."""
    history: Phasors
    """[feeder, half hour, signal]. It stands still while the feeder has a leak."""
    baseline: Phasors
    """[feeder, signal] when healthy. NaN until it is first measured."""
    former: Phasors
    """[feeder, time, signal]: the baselines of the last week, which no later step has moved."""
    started: Flags
    learned_minutes: Integers

    admittance_siemens: Phasors
    admittance_variance: Reals
    """[feeder, 2]: of the conductance and of the susceptance."""
    admittance_rated: Flags
    admittance_measured: Flags
    pooled_siemens: Phasors
    pooled_weight: Reals
    """A weighted sum of what recent hours made of the admittance, and of their weights."""
    load_gains: Phasors
    load_covariance: Phasors

    noise_siemens: Reals
    """Standard deviation of each part of a minute's mean. NaN until it is known."""
    swing_siemens: Reals
    """[feeder, phase]: how far the healthy feeder has swung over hours and days."""
    flutter_siemens: Reals
    """[feeder, phase]: the most that it has fluttered over minutes."""
    restless_hours: Integers
    """[feeder, phase]: for how long it has fluttered, and U0 with it."""

    stepped: Phasors
    """[feeder, signal]: steps that may be a leak. Spliced like any other, they are kept here."""
    stepped_minutes: Integers
    """Since the first of them."""
    switched_siemens: Phasors
    """The last step that was switching, which will most likely be undone."""
    settling_minutes: Integers
    """For which the coil may still be answering it."""
    leak_voltages: Phasors
    """Of the phase of a leak that was known at the last step or lesson, and else zero."""

    @classmethod
    def blank(cls, count: int) -> "Memory":
        return cls(
            recent=np.zeros((count, RECENT_MINUTES, SIGNALS), np.complex64),
            status=np.zeros((count, RECENT_MINUTES), np.int8),
            history=np.zeros((count, HISTORY, SIGNALS), np.complex64),
            baseline=np.full((count, SIGNALS), np.nan, complex),
            former=np.zeros((count, 7 * DAY_MINUTES // FORMER_MINUTES, SIGNALS), np.complex64),
            started=np.zeros(count, bool),
            learned_minutes=np.zeros(count, int),
            admittance_siemens=np.zeros(count, complex),
            admittance_variance=np.zeros((count, 2)),
            admittance_rated=np.zeros(count, bool),
            admittance_measured=np.zeros(count, bool),
            pooled_siemens=np.zeros(count, complex),
            pooled_weight=np.zeros(count),
            load_gains=np.zeros((count, 3), complex),
            load_covariance=np.zeros((count, 3, 3), complex),
            noise_siemens=np.full(count, np.nan),
            swing_siemens=np.zeros((count, 3)),
            flutter_siemens=np.zeros((count, 3)),
            restless_hours=np.zeros((count, 3), int),
            stepped=np.zeros((count, SIGNALS), complex),
            stepped_minutes=np.zeros(count, int),
            switched_siemens=np.zeros(count, complex),
            settling_minutes=np.zeros(count, int),
            leak_voltages=np.zeros(count, complex),
        )

    def of(self, feeders: list[int] | slice) -> "Memory":
        return Memory(*(getattr(self, field.name)[feeders] for field in fields(self)))

    def with_another(self) -> "Memory":
        blank = Memory.blank(1)
        pairs = ((getattr(self, f.name), getattr(blank, f.name)) for f in fields(self))
        return Memory(*map(np.concatenate, pairs))

    def forget(self, feeder: int, *kept: str) -> None:
        """All but what is `kept`, and the admittance and noise, without which it would be blind."""
        blank = Memory.blank(1)
        for field in fields(self):
            if not field.name.startswith(("admittance", "noise", *kept)):
                getattr(self, field.name)[feeder] = getattr(blank, field.name)[0]

    def start(self, feeder: int, signals: Phasors) -> None:
        """From its first minute. A baseline that was handed over stays."""
        signals, baseline = np.nan_to_num(signals), self.baseline[feeder]
        self.baseline[feeder] = np.where(np.isnan(baseline), signals, baseline)
        self.recent[feeder] = self.history[feeder] = signals
        if not self.former[feeder].any():
            self.former[feeder] = self.baseline[feeder]
        self.started[feeder] = True

    @property
    def admittance_known(self) -> Flags:
        return self.admittance_rated | self.admittance_measured

    @property
    def stepped_siemens(self) -> Phasors:
        return self.unexplained(self.stepped[:, None])[:, 0]

    def unexplained(self, signals: Phasors) -> Phasors:
        """What U0 and load leave of the residual in [feeder, time, signal], or in its changes."""
        weights = np.empty((len(signals), SIGNALS, 1), complex)
        weights[:, RESIDUAL, 0], weights[:, U0, 0] = 1, -self.admittance_siemens
        weights[:, LOADS, 0] = -self.load_gains
        return np.asarray(signals @ weights)[:, :, 0]

    def continued(self, signals: Phasors, measured: Flags, gaps: Flags) -> tuple[Phasors, Integers]:
        """The recent minutes and the new ones, in which a missing value repeats the last."""
        whole = np.concatenate([self.recent, signals], axis=1)
        new = whole[:, RECENT_MINUTES - 1 :]
        present = np.concatenate([self.status[:, -1:] != MISSING, measured], axis=1)
        if np.isnan(signals[:, :, LOADS]).all():
            new[:, 1:, LOADS] = new[:, :1, LOADS]
        before = present[:, :-1]
        if not (measured.all() and np.isfinite(new).all()):
            new[:, 1:][~measured] = np.nan
            latest = np.where(np.isfinite(new), np.arange(new.shape[1])[:, None], 0)
            new[:] = np.take_along_axis(new, np.maximum.accumulate(latest, axis=1), axis=1)
            # The last minute before a breaker opened is half of each, so the one before it serves.
            for feeder, minute in np.argwhere(before & ~measured).tolist():
                at, length = (
                    RECENT_MINUTES + minute,
                    np.append(measured[feeder, minute:], 1).argmax(),
                )
                whole[feeder, at : at + length] = whole[feeder, at - 2]
        status = measured * (FOLLOWING - (gaps | ~before))
        return whole, np.concatenate([self.status, status], axis=1, dtype=np.int8)

    def tamed(self, signals: Phasors) -> Phasors:
        """Less `TAMING` minutes at either end, and with each wild minute repeating the last.

        A wild one is far from the median of five, which neither a step nor a ramp is.
        """
        left = self.unexplained(signals)[..., None].view(float)
        a, b, c, d, e = (left[:, k : left.shape[1] - 2 * TAMING + k] for k in range(5))
        low = np.maximum(np.minimum(a, b), np.minimum(d, e))
        high = np.minimum(np.maximum(a, b), np.maximum(d, e))
        median = np.maximum(np.minimum(low, high), np.minimum(np.maximum(low, high), c))
        usual = np.maximum(self.noise_siemens, 2 * self.flutter_siemens.max(axis=1))
        wild = abs((c - median).view(complex)[..., 0]) > _WILD_SIGMAS * usual[:, None]
        signals = signals[:, TAMING:-TAMING]
        if not wild.any():
            return signals
        latest = np.maximum.accumulate(np.where(wild, 0, np.arange(wild.shape[1])), axis=1)
        latest = np.maximum(latest, (~wild).argmax(axis=1)[:, None])
        return np.asarray(signals[np.arange(len(wild))[:, None], latest])

    def load_variance(self, changes: Phasors) -> Reals:
        """What doubt of the gains adds to each part of `unexplained(changes)`."""
        if not self.load_covariance.any():
            return np.zeros(changes.shape[:2])
        loads = changes[:, :, LOADS]
        square = np.einsum("ftk,ftk->ft", loads @ self.load_covariance, loads.conj())
        return np.asarray(abs(square) / 2)

    def splice(self, feeder: int, step: Phasors, after: Phasors, moving: slice) -> None:
        """Carry the past over a step, as if the feeder had always been as it is `after` it."""
        recent = self.recent[feeder]
        for past in (recent[: moving.start], self.history[feeder], self.baseline[feeder, None]):
            past += step
            # The past answered U0 with the old admittance, and the new one may differ.
            past[:, RESIDUAL] -= self.admittance_siemens[feeder] * (past[:, U0] - after[U0])
            past[:, U0] = after[U0]
        recent[moving] = after
