"""Delivers a runner's alerts, each channel from a thread of its own, for as long as it takes."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from processors.alerts import Alert, Status
from processors.errors import StateError
from processors.units import SECOND_US
from streams.atomic_file import replace_file
from streams.clock import now_us
from streams.notifications.attempts import Attempts, open_channels
from streams.notifications.backlog import Backlog, Notice
from streams.notifications.channel import Notification
from streams.notifications.lookout import Handling, StoreLookout
from streams.notifications.settings import NotificationSettings
from streams.notifications.wording import Wording
from streams.operator.wording import subject
from streams.stores.present import is_about_the_past

LOOK_EVERY_S = 5.0
STORE_PATIENCE_S = 2.0
"""How long an alert waits for the store to say whether it is silenced or closed."""
CLOSING_WAIT_S = 10.0
_TICK_S = 0.5
_HEARTBEAT = "heartbeat"
"""A story of its own."""

log = logging.getLogger(__name__)


class Notifier:
    """No method waits for a store or a channel. With no channel it does nothing.

    What waits outlasts a restart in the `journal`, a file; or in the `snapshot`s that a runner
    saves with its state. `problem` tells the heartbeat what is wrong with the runner.
    """

    def __init__(
        self,
        settings: NotificationSettings,
        store: str,
        journal: Path | None = None,
        problem: Callable[[], str | None] = lambda: None,
    ) -> None:
        self._settings = settings
        self._attempts = [Attempts(channel) for channel in open_channels(settings)]
        self._wording = Wording(settings)
        self._backlog = Backlog([attempts.channel.name for attempts in self._attempts])
        self._journal = journal
        self._runner_problem = problem
        self._handling = Handling()
        self._changed = threading.Condition()
        self._look_now = threading.Event()
        self._is_closed = False
        self._started_us = now_us()
        self._delivered_at = 0.0
        self._looking = threading.Thread(target=self._keep_looking, args=[store], daemon=True)
        if self._attempts:
            self._read_journal()
            self._looking.start()
            for attempts in self._attempts:
                threading.Thread(target=self._keep_delivering, args=[attempts], daemon=True).start()

    def send(self, alerts: Iterable[Alert]) -> None:
        """Reports that were sent before, or are about the past, are let go."""
        if self._attempts and (reports := list(filter(self._is_wanted, alerts))):
            with self._changed:
                if self._backlog.add(reports, now_us()):
                    self._write_journal()
                    self._look_now.set()
                    self._changed.notify_all()

    def snapshot(self, substation: str) -> bytes:
        with self._changed:
            return self._backlog.save(substation)

    def resume(self, substation: str, data: bytes) -> None:
        if not self._attempts:
            return
        with self._changed:
            try:
                self._backlog.restore(data)
            except StateError as error:
                log.error("%s: %s, and are not sent", substation, error)
            self._changed.notify_all()

    def release(self, substation: str) -> None:
        """Another runner has taken it over."""
        with self._changed:
            self._backlog.forget(substation)

    @property
    def waiting(self) -> int:
        """Reports that some channel has yet to take, silenced ones aside."""
        with self._changed:
            alerts = (notice.alert for notice in self._backlog.waiting())
            return sum(not self._handling.silences(alert, now_us()) for alert in alerts)

    def problems(self) -> list[str]:
        with self._changed:
            return [
                f"{attempts.channel.name}: {attempts.trouble};"
                f" {len(self._backlog.waiting(attempts.channel.name))} waiting"
                for attempts in self._attempts
                if attempts.trouble
            ]

    def close(self) -> None:
        """Goes on while deliveries succeed, and waits a little for those that do not."""
        with self._changed:
            self._delivered_at = time.monotonic()
            while self.waiting and time.monotonic() < self._delivered_at + CLOSING_WAIT_S:
                self._changed.wait(0.1)
            if self.waiting:
                log.warning("closing with %d notifications undelivered", self.waiting)
            self._write_journal()
            self._is_closed = True
            self._look_now.set()
            self._changed.notify_all()
        if self._looking.is_alive():  # A SQLite store is one file only when all have let go.
            self._looking.join(STORE_PATIENCE_S)

    def _is_wanted(self, alert: Alert) -> bool:
        if self._settings.past or not is_about_the_past(alert, now_us()):
            return True
        if alert.status is not Status.CLEARED:
            advice = "is from a recording over a day old, and is sent only with --notify-past"
            log.warning("%s %s", subject(alert), advice)
        return False

    def _keep_looking(self, store: str) -> None:
        lookout = StoreLookout(store)
        while not self._is_closed:
            self._look_now.clear()
            handling = lookout.look(self._handling)
            with self._changed:
                self._handling = handling
                self._backlog.prune(handling, now_us())
                self._changed.notify_all()
                if self._is_closed:
                    break
            self._look_now.wait(LOOK_EVERY_S)
        lookout.close()

    def _keep_delivering(self, attempts: Attempts) -> None:
        while not self._is_closed:
            with self._changed:
                may_try = attempts.may_post() and self._has_looked(self._started_us)
                due = self._next_due(attempts) if may_try else None
                if not (due or (may_try and self._is_heartbeat_due(attempts))):
                    if may_try and not attempts.passed_over:
                        attempts.forget_trouble()  # What it failed on was closed meanwhile.
                    self._changed.wait(_TICK_S)
                    continue
            if due:
                self._deliver(attempts, *due)
            else:
                self._beat(attempts)

    def _next_due(self, attempts: Attempts) -> tuple[Notice, Notification] | None:
        channel, backlog, passed_over = attempts.channel, self._backlog, attempts.passed_over
        name, at_us, handling = channel.name, now_us(), self._handling
        if notice := backlog.next_change(name, handling, at_us, channel.is_slow, passed_over):
            if not self._has_looked(notice.queued_us):
                return None
            # A report that clears an alert tells how it was closed. The others stay as they were.
            is_end = notice.alert.status is Status.CLEARED
            alert = handling.of(notice.alert) if is_end else notice.alert
            return notice, self._wording.change(alert)
        every_us = round((self._settings.remind_s or 0) * SECOND_US)
        if not every_us:
            return None
        if notice := backlog.next_reminder(name, handling, at_us, every_us, passed_over):
            waiting_s = abs(at_us - notice.queued_us) / SECOND_US
            return notice, self._wording.reminder(notice.alert, waiting_s, notice.told_us[name])
        return None

    def _has_looked(self, since_us: int) -> bool:
        """Whether the store has been asked since then, or has had its chance."""
        waited_s = abs(now_us() - since_us) / SECOND_US
        return self._handling.asked_us >= since_us or waited_s > STORE_PATIENCE_S

    def _is_heartbeat_due(self, attempts: Attempts) -> bool:
        is_wanted = bool(self._settings.heartbeat_s) and _HEARTBEAT not in attempts.passed_over
        return is_wanted and time.monotonic() >= attempts.heartbeat_at

    def _deliver(self, attempts: Attempts, notice: Notice, message: Notification) -> None:
        if attempts.post(message, notice.story):
            with self._changed:
                self._backlog.settle(notice, attempts.channel.name, now_us())
                self._delivered_at = time.monotonic()
                self._write_journal()
                self._changed.notify_all()

    def _beat(self, attempts: Attempts) -> None:
        """Outside our lock, since the runner may ask us for our own problems."""
        found = (self._runner_problem(), self._handling.problem, *self.problems())
        own = f"{attempts.channel.name}: "
        problems = [text for text in dict.fromkeys(found) if text and not text.startswith(own)]
        if attempts.post(self._wording.heartbeat(now_us(), problems), _HEARTBEAT):
            attempts.heartbeat_at = time.monotonic() + (self._settings.heartbeat_s or 0)

    def _read_journal(self) -> None:
        if self._journal and self._journal.exists():
            try:
                self._backlog.restore(self._journal.read_bytes())
            except StateError as error:
                aside = self._journal.replace(f"{self._journal}.unread")
                log.error("%s: %s, and are not sent", aside, error)

    def _write_journal(self) -> None:
        """A full disk must not keep an alert from going out."""
        if self._journal and self._attempts and not self._is_closed:
            try:
                self._journal.parent.mkdir(parents=True, exist_ok=True)
                replace_file(self._journal, self._backlog.save())
            except OSError as error:
                log.error("%s: %s; a restart would lose what waits", self._journal, error.strerror)
