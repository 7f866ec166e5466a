"""The messages: a title and a few lines for people, and fields for programs."""

import socket
from collections.abc import Sequence
from contextlib import suppress

from processors.alerts import Alert, Status
from processors.wording import period
from streams.clock import iso_time, to_datetime
from streams.documents import document
from streams.notifications.channel import Notification, Tone
from streams.notifications.settings import NotificationSettings, time_zone
from streams.operator.wording import handling, subject


class Wording:
    def __init__(self, settings: NotificationSettings) -> None:
        self._pages_url = settings.pages_url and settings.pages_url.rstrip("/")
        self._zone = time_zone()

    def change(self, alert: Alert) -> Notification:
        key = f"{alert.id} {alert.changed_us} {alert.status}"
        news = "closed" if alert.outcome else alert.status
        return self._about(alert, "alert", key, news)

    def reminder(self, alert: Alert, waiting_s: float, last_told_us: int | None) -> Notification:
        news = f"not acknowledged for {period(waiting_s)}"
        return self._about(alert, "reminder", f"{alert.id} after {last_told_us}", news)

    def heartbeat(self, at_us: int, problems: Sequence[str]) -> Notification:
        title = f"zeroseq is running on {socket.gethostname()}"
        if problems:
            return self._plain("heartbeat", at_us, f"{title}, with trouble", problems, "warning")
        return self._plain("heartbeat", at_us, title, [], "info")

    def test(self, at_us: int) -> Notification:
        title = f"zeroseq test from {socket.gethostname()}"
        return self._plain("test", at_us, title, ["Alerts will reach you this way"], "info")

    def _about(self, alert: Alert, kind: str, key: str, news: str) -> Notification:
        headline = f"{subject(alert)} {news}"
        link = self._pages_url and f"{self._pages_url}/alerts/{alert.id}"
        lines = [alert.message, "", f"Raised: {self._time(alert.start_us)}"]
        lines += [f"Evidence: {link}"] if link else []
        lines += [f"Alert: {alert.id}", *handling(alert)]
        text = " ".join(filter(None, (f"{headline}.", alert.message, link)))
        return Notification(
            key=key,
            title=" ".join(("URGENT " * alert.is_urgent + headline).split()),
            body="\n".join(lines),
            tone=_tone(alert),
            fields={"type": kind, "text": text, "urgent": alert.is_urgent, "link": link}
            | document(alert),
            gist=f"Alert {alert.id}: {alert.rule.replace('_', ' ')} {news}.",
        )

    def _plain(
        self, kind: str, at_us: int, title: str, remarks: Sequence[str], tone: Tone
    ) -> Notification:
        lines = [*(f"{remark}." for remark in remarks), f"Sent: {self._time(at_us)}"]
        return Notification(
            key=f"{kind} {at_us}",
            title=title,
            body="\n".join([*lines, f"Pages: {self._pages_url}"] if self._pages_url else lines),
            tone=tone,
            fields={
                "type": kind,
                "text": ". ".join([title, *remarks]) + ".",
                "sent": iso_time(at_us),
                "healthy": tone != "warning",
            },
        )

    def _time(self, time_us: int) -> str:
        moment = to_datetime(time_us)
        with suppress(OverflowError):  # a recorder whose clock was never set may say year 1
            moment = moment.astimezone(self._zone)
        return f"{moment:%Y-%m-%d %H:%M:%S %Z}"


def _tone(alert: Alert) -> Tone:
    if alert.status is Status.CLEARED:
        return "success"
    return "failure" if alert.is_urgent else "warning"
