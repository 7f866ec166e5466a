"""`stream_quality`: data that has stopped, or that cannot be believed."""

import re
from dataclasses import dataclass, field

import numpy as np

from processors.alerts import Rule
from processors.arrays import Flags
from processors.blocks import StreamTrouble
from processors.frames import Frames
from processors.monitoring.ledger import Ledger, renamed
from processors.site import BUS
from processors.units import MINUTE_US, SECOND_US
from processors.wording import place

_FLOWING_US = 10 * SECOND_US
_NOTICE = "/notice"
"""Ends the subject of a trouble that is over, such as a step of the clock."""
_NOTICE_US = 10 * MINUTE_US
_MOST_LETTERS = 1000
_RULE = Rule.STREAM_QUALITY


@dataclass
class QualityState:
    troubled: dict[str, int | None] = field(default_factory=dict)
    """What a runner has complained of, and since when its data has been flowing again."""
    bad_minutes: dict[str, int] = field(default_factory=dict)
    """One up for a bad minute and one down for a good one, so that a loose contact cannot flap."""


class QualityRule:
    def __init__(self, ledger: Ledger, state: QualityState) -> None:
        self._ledger = ledger
        self._state = state

    @property
    def counting(self) -> bool:
        """Whether a good minute would change anything."""
        return bool(self._state.bad_minutes)

    @property
    def waiting(self) -> bool:
        """Whether data that flows would change anything."""
        return bool(self._state.troubled)

    def is_silent(self, subject: str) -> bool:
        """Whether a runner has complained of it, and no data has come since."""
        return self._state.troubled.get(subject, 0) is None and not subject.endswith(_NOTICE)

    def trouble(self, trouble: StreamTrouble) -> None:
        feeder, reason = trouble.feeder, trouble.reason.rstrip(".")
        subject = feeder + _NOTICE if trouble.lasting else feeder
        self._state.troubled[subject] = None
        if alert := self._ledger.active(_RULE).get(subject):
            if _words(reason) not in _words(alert.message) and len(alert.message) < _MOST_LETTERS:
                message = f"{alert.message} Since then: {reason}."
                self._ledger.revise(_RULE, subject, trouble.time_us, message)
        elif trouble.lasting:
            message = f"Faults on {_place(feeder)} may have been missed or misdated: {reason}."
            self._ledger.open(_RULE, subject, trouble.time_us, message, feeder=_feeder(feeder))
        else:
            self._open(feeder, trouble.time_us, reason)

    def flowing(self, frames: Frames) -> None:
        troubled = self._state.troubled
        for subject, since_us in list(troubled.items()):
            notice = subject.endswith(_NOTICE)
            if self._ledger.recorded and not notice:
                continue  # A recording says nothing about the live stream.
            times_us = frames.times_us[has_data(frames, subject.removesuffix(_NOTICE))]
            if not len(times_us):
                continue
            since_us = troubled[subject] = int(times_us[0]) if since_us is None else since_us
            late_us = times_us[times_us >= since_us + (_NOTICE_US if notice else _FLOWING_US)]
            if len(late_us):
                reason = "ten minutes of data have followed" if notice else "data is flowing again"
                self.end(subject, int(late_us[0]), reason)

    def end(self, subject: str, now_us: int, reason: str) -> None:
        self._state.troubled.pop(subject, None)
        self._state.bad_minutes.pop(subject, None)
        self._ledger.clear(_RULE, subject, now_us, reason)

    def rewind(self) -> None:
        self._state.troubled.update(dict.fromkeys(self._state.troubled))

    def rename(self, old: str, new: str) -> None:
        state = self._state
        state.troubled = {renamed(s, old, new): since for s, since in state.troubled.items()}
        state.bad_minutes = {renamed(s, old, new): n for s, n in state.bad_minutes.items()}

    def retire(self, feeder: str) -> None:
        for subject in (feeder, feeder + _NOTICE):
            self._state.troubled.pop(subject, None)
        self._state.bad_minutes.pop(feeder, None)

    def judge(self, subject: str, problem: str | None, now_us: int) -> None:
        counts = self._state.bad_minutes
        if problem:
            limit = max(round(self._ledger.thresholds(subject).stream_quality_s / 60), 1)
            counts[subject] = min(counts.get(subject, 0) + 1, limit)
            if counts[subject] == limit:
                self._open(subject, now_us, problem)
        elif subject in counts:
            counts[subject] -= 1
            if not counts[subject]:
                del counts[subject]
                if subject not in self._state.troubled:
                    self._ledger.clear(_RULE, subject, now_us, "the data is sound again")

    def _open(self, subject: str, time_us: int, problem: str) -> None:
        message = (
            f"Faults on {_place(subject)} may go unseen: {problem}. "
            "Check the sensor, the recorder and the link."
        )
        self._ledger.open(_RULE, subject, time_us, message, feeder=_feeder(subject))


def _feeder(subject: str) -> str | None:
    return None if subject == BUS else subject


def _place(subject: str) -> str:
    return place(_feeder(subject))


def _words(text: str) -> str:
    """A complaint is the same one whatever its figures."""
    return re.sub(r"[\d.:]+", "", text)


def has_data(frames: Frames, subject: str) -> Flags:
    if subject == BUS:
        return np.isfinite(frames.u1_v) | np.isfinite(frames.u0_v)
    if subject not in frames.feeders:
        return np.zeros(len(frames.times_us), bool)
    column = frames.feeders.index(subject)
    return np.isfinite(frames.residual_a[:, column]) | np.isfinite(frames.load_a[:, column])
