"""The feeders that the site file lists, against those that the live stream carries."""

from dataclasses import dataclass, field

from processors.alerts import Rule
from processors.arrays import Integers
from processors.blocks import StreamTrouble
from processors.frames import Frames
from processors.monitoring.ledger import Ledger
from processors.monitoring.quality import QualityRule, has_data
from processors.site import BUS, Substation
from processors.units import DAY_US, MINUTE_US

_PATIENCE_US = MINUTE_US
"""As long as a silent busbar is given."""
_OUTAGE_US = DAY_US
"""A feeder that was merely never listed keeps its baseline through an outage this long."""
_UNLISTED = "/unlisted"
_RULE = Rule.STREAM_QUALITY


@dataclass
class RosterState:
    listed: tuple[str, ...] | None = None
    """None until a runner has held the busbar to a site file."""
    carried: tuple[str, ...] = ()
    """The feeders of the newest frames."""
    awaited: dict[str, int | None] = field(default_factory=dict)
    """Listed feeders that have sent nothing, and since when that has been so."""
    unlisted: dict[str, int | None] = field(default_factory=dict)
    """Other feeders, and when each last sent."""
    dropped_us: dict[str, int] = field(default_factory=dict)
    """When feeders that were sending left the site file."""


class Roster:
    def __init__(self, ledger: Ledger, state: RosterState, quality: QualityRule) -> None:
        self._ledger = ledger
        self._state = state
        self._quality = quality

    def dropped_by(self, configured: Substation) -> list[str]:
        listed = {feeder.id for feeder in configured.feeders}
        return [feeder for feeder in self._state.listed or () if feeder not in listed]

    def expects(self, feeder: str) -> bool:
        """Whether its silence is a trouble. That of a retired or misspelt feeder is not."""
        state = self._state
        if not state.listed or feeder in (BUS, *state.listed):
            return True
        has_sent = feeder + _UNLISTED in self._ledger.active(_RULE)
        return has_sent and feeder not in state.dropped_us and not self._meant_by(feeder)

    def accept(self, feeder: str, now_us: int) -> None:
        self._state.unlisted.pop(feeder, None)
        self._ledger.clear(_RULE, feeder + _UNLISTED, now_us, "the site file has it")

    def follow(self, configured: Substation, now_us: int) -> None:
        """A site file that lists no feeders takes them as they come."""
        state, listed = self._state, tuple(feeder.id for feeder in configured.feeders)
        if listed == state.listed:
            return
        for feeder in [f for f in state.unlisted if f in listed or not listed]:
            self.accept(feeder, now_us)
        alerted = [alert.feeder for _, alert in self._ledger.followed() if alert.feeder]
        others = [f for f in (*state.unlisted, *alerted) if listed and f not in (*listed, BUS)]
        dropped = [feeder for feeder in self.dropped_by(configured) if feeder in state.carried]
        dropped_us = state.dropped_us | dict.fromkeys(dropped, now_us)
        state.dropped_us = {f: time_us for f, time_us in dropped_us.items() if f not in listed}
        state.listed, state.carried = listed, ()
        state.awaited, state.unlisted = dict.fromkeys(listed), dict.fromkeys(others)

    def release(self) -> None:
        self._state.listed = None

    def check(self, frames: Frames) -> dict[str, int]:
        """Gives the unlisted feeders that have stopped sending for good, and when that was sure."""
        state = self._state
        if not state.listed:
            return {}
        if frames.feeders != state.carried:
            state.carried = frames.feeders
            for feeder in (*state.listed, *state.carried):
                if feeder not in state.carried:
                    state.awaited.setdefault(feeder)
                elif feeder not in state.listed:
                    state.unlisted.setdefault(feeder)
        for feeder in list(state.awaited):
            self._await(feeder, frames)
        left_us = {feeder: self._left_us(feeder, frames) for feeder in list(state.unlisted)}
        return {feeder: time_us for feeder, time_us in left_us.items() if time_us is not None}

    def rewind(self, to_us: int) -> None:
        state = self._state
        state.awaited, state.unlisted = dict.fromkeys(state.awaited), dict.fromkeys(state.unlisted)
        state.dropped_us = {f: min(time_us, to_us) for f, time_us in state.dropped_us.items()}

    def _await(self, feeder: str, frames: Frames) -> None:
        awaited, sent = self._state.awaited, has_data(frames, feeder)
        empty_us = frames.times_us[: sent.argmax()] if sent.any() else frames.times_us
        if len(empty_us):
            since_us = awaited[feeder] = awaited[feeder] or int(empty_us[0])
            overdue = empty_us >= since_us + _PATIENCE_US
            # Currents are measured against the voltages, and show only where those do.
            has_voltages = has_data(frames, BUS)[: len(empty_us)]
            self._tell_lacking(BUS, "voltages", empty_us[overdue & ~has_voltages])
            self._tell_lacking(feeder, "currents", empty_us[overdue & has_voltages])
        if sent.any():
            del awaited[feeder]

    def _tell_lacking(self, subject: str, signals: str, overdue_us: Integers) -> None:
        if len(overdue_us) and subject not in self._ledger.active(_RULE):
            reason = f"it is in the site file, but the stream has none of its {signals}"
            self._quality.trouble(StreamTrouble(int(overdue_us[0]), reason, subject))

    def _left_us(self, feeder: str, frames: Frames) -> int | None:
        state = self._state
        if len(sent_us := frames.times_us[has_data(frames, feeder)]):
            state.unlisted[feeder] = int(sent_us[-1])
            if feeder in state.dropped_us:  # Its last frames may have been on their way.
                sent_us = sent_us[sent_us > state.dropped_us[feeder] + _PATIENCE_US]
            if len(sent_us):
                self._tell_unlisted(feeder, int(sent_us[0]))
        last_us = state.unlisted[feeder] = state.unlisted[feeder] or int(frames.times_us[0])
        due_us = last_us + (_OUTAGE_US if self.expects(feeder) else _PATIENCE_US)
        if frames.times_us[-1] < due_us:
            return None
        del state.unlisted[feeder]
        return due_us

    def _tell_unlisted(self, feeder: str, now_us: int) -> None:
        meant = self._meant_by(feeder)
        message = (
            f"Data comes for feeder {feeder}, which is not in the site file, so it is watched "
            "without its ratings and thresholds. "
            + (f"If it is {meant}, correct the sender." if meant else "Add it to the site file.")
        )
        self._ledger.open(_RULE, feeder + _UNLISTED, now_us, message, feeder=feeder)

    def _meant_by(self, feeder: str) -> str | None:
        return next((f for f in self._state.listed or () if _plain(f) == _plain(feeder)), None)


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))
