"""What each channel has yet to be told, and what it was told lately. No clock and no threads."""

import logging
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass, field

from processors.alerts import Alert, Status
from processors.errors import StateError
from processors.units import DAY_US
from streams.errors import StoreError
from streams.notifications.lookout import Handling
from streams.stores.codec import pack, unpack
from streams.stores.present import is_about_the_past

VERSION = 1
MAX_NOTICES = 1000
"""For each substation: months of alerts, and still small beside its processor's state."""
REMEMBERED_US = DAY_US
"""A replay within this time tells nobody twice."""

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Notice:
    """One report of an alert. Times are by the wall clock."""

    alert: Alert
    queued_us: int
    told_us: dict[str, int | None] = field(default_factory=dict)
    """By channel, when it last heard of this; None if it was passed over."""
    is_settled: bool = False
    """No channel waits for it, nor will one that is added later."""
    was_silenced: bool = False

    @property
    def identity(self) -> tuple[str, int, Status]:
        return self.alert.id, self.alert.changed_us, self.alert.status

    @property
    def story(self) -> Hashable:
        """Its rule and place. The reports of one story never overtake each other."""
        return self.alert.key[:-1]


@dataclass
class _Saved:
    version: int
    notices: list[Notice]


class Backlog:
    def __init__(self, channels: Collection[str]) -> None:
        self._channels = set(channels)
        self._notices: dict[tuple[str, int, Status], Notice] = {}
        """Oldest first."""

    def add(self, alerts: Iterable[Alert], now_us: int) -> bool:
        """Whether any of them is news."""
        return self._take(Notice(alert, now_us) for alert in alerts)

    def waiting(self, channel: str | None = None) -> list[Notice]:
        return [n for n in self._notices.values() if not (n.is_settled or channel in n.told_us)]

    def next_change(
        self,
        channel: str,
        handling: Handling,
        now_us: int,
        urgent_first: bool = False,
        passed_over: Collection[Hashable] = (),
    ) -> Notice | None:
        """The oldest report that is due. Those that have lost their point are passed over.

        An urgent one that goes first takes along the earlier ones of its story.
        """
        waiting = [notice for notice in self.waiting(channel) if notice.story not in passed_over]
        if urgent_first:
            urgent = {notice.story for notice in waiting if notice.alert.is_urgent}
            waiting.sort(key=lambda notice: notice.story not in urgent)
        for notice in waiting:
            if handling.silences(notice.alert, now_us):
                notice.was_silenced = True
            elif self._is_moot(notice, channel, handling):
                self.settle(notice, channel, None)
            else:
                return notice
        return None

    def next_reminder(
        self,
        channel: str,
        handling: Handling,
        now_us: int,
        every_us: int,
        passed_over: Collection[Hashable] = (),
    ) -> Notice | None:
        for notice in self._unanswered(handling, now_us):
            told_us = notice.told_us.get(channel)
            is_due = told_us is not None and abs(now_us - told_us) >= every_us
            is_held = notice.story in passed_over or handling.silences(notice.alert, now_us)
            if is_due and not is_held:
                return notice
        return None

    def settle(self, notice: Notice, channel: str, told_us: int | None) -> None:
        notice.told_us[channel] = told_us
        notice.is_settled |= self._channels <= notice.told_us.keys()

    def prune(self, handling: Handling, now_us: int) -> None:
        needed = {notice.alert.id for notice in self._unanswered(handling, now_us)}
        needed |= {notice.alert.id for notice in self.waiting()}
        self._notices = {
            identity: notice
            for identity, notice in self._notices.items()
            if identity[0] in needed or now_us - notice.queued_us < REMEMBERED_US
        }

    def save(self, substation: str | None = None) -> bytes:
        """Empty if there is nothing to keep."""
        kept = [n for n in self._notices.values() if substation in (None, n.alert.substation)]
        return pack(_Saved(VERSION, kept)) if kept else b""

    def restore(self, data: bytes) -> None:
        """What is here already stays as it is."""
        if not data:
            return
        try:
            saved = unpack(data, _Saved)
        except StoreError as error:
            raise StateError("the waiting notifications are damaged") from error
        if saved.version > VERSION:
            raise StateError("the waiting notifications are from a later release")
        for notice in saved.notices:
            notice.is_settled |= self._channels <= notice.told_us.keys()
        self._take(saved.notices)

    def forget(self, substation: str) -> None:
        kept = self._notices.items()
        self._notices = {key: n for key, n in kept if n.alert.substation != substation}

    def _take(self, notices: Iterable[Notice]) -> bool:
        new = [n for n in notices if self._notices.setdefault(n.identity, n) is n]
        for substation in {notice.alert.substation for notice in new}:
            self._limit(substation)
        return bool(new)

    def _limit(self, substation: str) -> None:
        """The oldest go first: of those delivered, then of those that are not urgent."""
        own = [n for n in self._notices.values() if n.alert.substation == substation]
        own.sort(key=lambda notice: (not notice.is_settled, notice.alert.is_urgent))
        for notice in own[:-MAX_NOTICES]:
            del self._notices[notice.identity]
            if not notice.is_settled:
                log.error("%s at %r is given up: too many wait", notice.alert.rule, substation)

    def _is_moot(self, notice: Notice, channel: str, handling: Handling) -> bool:
        """Nobody needs waking for what is closed, or came and went during a silence; nor to hear
        the end of what they never heard of.
        """
        reports = [n for identity, n in self._notices.items() if identity[0] == notice.alert.id]
        if notice.alert.status is Status.CLEARED:
            earlier = [n for n in reports if n is not notice]
            return bool(earlier) and all(n.told_us.get(channel) is None for n in earlier)
        is_over = any(n.alert.status is Status.CLEARED for n in reports)
        return handling.of(notice.alert).outcome is not None or (notice.was_silenced and is_over)

    def _unanswered(self, handling: Handling, now_us: int) -> Iterator[Notice]:
        """The latest report of each urgent alert that no operator has taken on."""
        by_alert = defaultdict(list)
        for (alert_id, *_), notice in self._notices.items():
            by_alert[alert_id].append(notice)
        for reports in by_alert.values():
            latest = max(reports, key=lambda notice: notice.alert.changed_us)
            if latest.alert.is_urgent and not is_about_the_past(latest.alert, now_us):
                alert = handling.of(latest.alert)
                if alert.acknowledged_by is None and alert.outcome is None:
                    yield latest
