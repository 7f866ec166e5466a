"""The notifier against a real mail server and webhook on loopback."""

import threading
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from processors.alerts import Rule, Status
from processors.results import Results
from streams.clock import now_us
from streams.notifications import attempts, notifier
from streams.notifications.notifier import Notifier
from streams.notifications.settings import NotificationError, NotificationSettings
from streams.operator import desk
from streams.stores import open_store
from tests.streams.loopback import serving
from tests.streams.notifications.receivers import Mailbox, mail_server, wait_until, webhook_server
from tests.streams.stores.samples import NORTH, START, alert
from zeroseq.cli import main

LEAK, FAULT = alert(), alert(rule=Rule.SUSTAINED_FAULT)
OVER = alert(status=Status.CLEARED, changed_us=START + 1)
NOTE = "<script>x</script> @channel [here](there)\nBcc: more"


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(attempts, "RETRY_DELAYS_S", (0.01,))
    for name in ("LOOK_EVERY_S", "_TICK_S", "CLOSING_WAIT_S"):
        monkeypatch.setattr(notifier, name, 0.02)
    monkeypatch.setattr("apprise.URLBase.throttle", lambda *_, **__: None)  # a second a mail
    monkeypatch.setenv("ZEROSEQ_WEBHOOK_TOKEN", "secret-token")
    monkeypatch.delenv("ZEROSEQ_NOTIFY_URLS", raising=False)


@pytest.fixture
def hook():
    with webhook_server() as served:
        yield served


@pytest.fixture
def store(tmp_path):
    with closing(open_store(str(tmp_path / "store.db"))) as opened:
        opened.register([NORTH])
        opened.write(Results(alerts=[LEAK, FAULT]))
        yield opened


@pytest.fixture
def start(hook, store, tmp_path):
    def start(location=str(tmp_path / "store.db"), problem=lambda: None, **settings):
        chosen = NotificationSettings(webhook=f"{hook.url}/secret-path?key=secret", **settings)
        started = Notifier(chosen, location, tmp_path / "journal", problem)
        return opened.enter_context(closing(started))

    with ExitStack() as opened:
        yield start


def test_each_change_is_posted_in_order_with_the_token(start, hook):
    start().send([LEAK, OVER])
    wait_until(lambda: len(hook.requests) == 2)

    first, second = hook.requests
    assert (first.path, first.query) == ("/secret-path", {"key": "secret"})
    assert first.headers["Authorization"] == "Bearer secret-token"
    assert first.json["text"] == "north F2: incipient fault raised. Patrol F2."
    assert (first.json["start"], first.json["resistance_ohm"]) == ("2026-03-14T09:00:00Z", 262e3)
    assert (first.json["id"], second.json["status"]) == (LEAK.id, "cleared")
    assert first.headers["Idempotency-Key"] != second.headers["Idempotency-Key"]


@pytest.mark.parametrize("status", [503, 401, 302])
def test_what_a_webhook_refused_before_a_crash_is_posted_after_it(
    start, hook, tmp_path, caplog, status
):
    hook.status = status
    first = start()
    first.send([FAULT])
    at_the_crash = (tmp_path / "journal").read_bytes()
    wait_until(lambda: len(hook.requests) > 2)
    assert first.problems() == [f"webhook: HTTP {status} from {hook.url[7:]}; 1 waiting"]
    first.close()
    (tmp_path / "journal").write_bytes(at_the_crash)

    hook.status = 200
    start()
    wait_until(lambda: hook.taken)
    assert len({(r.body, r.headers["Idempotency-Key"]) for r in hook.requests}) == 1
    assert caplog.text.count("trying again") == 1
    assert "secret" not in caplog.text


def test_a_message_that_the_receiver_calls_bad_does_not_block_the_next(start, hook, caplog):
    hook.status = 400
    start().send([LEAK, FAULT])
    wait_until(lambda: caplog.text.count("given up") == 2)
    assert len(hook.requests) == 2


def test_messages_that_a_webhook_fails_on_wait_and_block_only_their_own_sequels(start, hook):
    hook.chokes_on = b"incipient fault raised"
    running = start()
    running.send([LEAK, replace(LEAK, feeder="F1"), OVER, FAULT])
    wait_until(lambda: hook.taken, 10)
    tried = len(hook.requests)
    wait_until(lambda: len(hook.requests) > tried + 4)
    assert [posted["rule"] for posted in hook.taken] == ["sustained_fault"]
    assert running.problems() == [f"webhook: HTTP 500 from {hook.url[7:]}; 3 waiting"]

    hook.chokes_on = None
    wait_until(lambda: not running.waiting and not running.problems())
    assert [one["status"] for one in hook.taken if one["id"] == LEAK.id] == ["raised", "cleared"]


def test_news_does_not_wait_for_the_next_try_of_a_failing_message(start, hook, monkeypatch):
    monkeypatch.setattr(attempts, "RETRY_DELAYS_S", (0.01, 0.01, 600))
    hook.chokes_on = b"incipient"
    running = start()
    running.send([LEAK])
    wait_until(lambda: len(hook.requests) == 3)
    running.send([FAULT])
    wait_until(lambda: hook.taken, 10)
    assert len(hook.requests) == 4


def test_a_dead_channel_is_no_problem_once_its_alert_is_closed(start, hook, store):
    hook.status = 503
    running = start()
    running.send([LEAK])
    wait_until(running.problems)
    desk.close(store, LEAK.id, "repaired")
    wait_until(lambda: not running.problems() and not running.waiting)


def test_an_alert_goes_out_while_the_store_hangs(start, hook, monkeypatch):
    monkeypatch.setattr(notifier, "STORE_PATIENCE_S", 0.05)
    released = threading.Event()
    with serving(lambda _: (released.wait(60) and 404, None)) as hung:
        start(f"{hung}/fleet").send([FAULT])
        wait_until(lambda: hook.taken, 20)
        released.set()


def test_a_silence_holds_an_alert_until_it_is_ended(start, hook, store):
    running = start()
    silence = desk.silence(store, "north", 3600)
    running.send([LEAK, FAULT])
    wait_until(lambda: hook.taken and not running.waiting)
    assert [posted["rule"] for posted in hook.taken] == ["sustained_fault"]

    desk.end_silence(store, silence.id)
    wait_until(lambda: len(hook.taken) == 2)


def test_reminders_come_until_the_alert_is_acknowledged(start, hook, store):
    running = start(remind_s=0.05)
    running.send([FAULT])
    wait_until(lambda: len(hook.requests) >= 3)
    assert [posted["type"] for posted in hook.taken[:3]] == ["alert", "reminder", "reminder"]
    assert len({request.headers["Idempotency-Key"] for request in hook.requests[:3]}) == 3

    desk.acknowledge(store, FAULT.id)
    other = replace(FAULT, feeder="F1")
    running.send([other])
    wait_until(lambda: [posted["feeder"] for posted in hook.taken[-3:]] == ["F1"] * 3)


def test_the_heartbeat_says_what_is_wrong(start, hook):
    problems = iter([None])
    start(heartbeat_s=0.02, problem=lambda: next(problems, "Kafka is down"))
    wait_until(lambda: len(hook.taken) >= 2)
    well, ill = hook.taken[:2]
    assert (well["type"], well["healthy"], ill["healthy"]) == ("heartbeat", True, False)
    assert ill["text"].endswith("with trouble. Kafka is down.")


def test_mail_waits_for_its_server_without_holding_up_the_webhook(start, hook, store, monkeypatch):
    mailbox = Mailbox()
    monkeypatch.setenv("ZEROSEQ_NOTIFY_URLS", mailbox.url)
    monkeypatch.setenv("ZEROSEQ_TIMEZONE", "Europe/Helsinki")
    running = start(pages_url="https://pages.example/zeroseq/")
    running.send([LEAK])
    wait_until(lambda: hook.taken and running.problems())
    assert running.problems()[0].startswith("mailto: Connection error")

    with mail_server(mailbox):
        wait_until(lambda: not running.waiting)
        desk.close(store, LEAK.id, "repaired", by="patrol", note=NOTE)
        running.send([OVER])
        wait_until(lambda: len(mailbox.mails) == 2)
    raised, closed = mailbox.mails
    assert raised["Subject"] == "north F2: incipient fault raised"
    assert f"Evidence: https://pages.example/zeroseq/alerts/{LEAK.id}" in raised.get_content()
    assert "Raised: 2026-03-14 11:00:00 EET" in raised.get_content()
    assert (closed.get_content_type(), closed["Bcc"]) == ("text/plain", None)
    assert f"Closed as repaired by patrol: {NOTE}" in closed.get_content().replace("\r", "")


def test_a_mail_that_is_always_rejected_goes_as_its_gist_and_blocks_no_other(start, monkeypatch):
    with mail_server(Mailbox(forbidden=b"URGENT")) as mailbox:
        monkeypatch.setenv("ZEROSEQ_NOTIFY_URLS", mailbox.url)
        start().send([FAULT, LEAK])
        wait_until(lambda: len(mailbox.mails) == 2)
    gist, whole = mailbox.mails
    assert f"Alert {FAULT.id}: sustained fault raised." in gist.get_content()
    assert whole["Subject"] == "north F2: incipient fault raised"


@pytest.mark.parametrize("past", [False, True])
def test_a_fault_in_an_old_recording_is_sent_only_if_asked_for(start, hook, caplog, past):
    fresh = replace(FAULT, start_us=now_us(), changed_us=now_us())
    start(past=past).send([replace(each, recorded=True) for each in (FAULT, LEAK, fresh)])
    wait_until(lambda: hook.taken and hook.taken[-1]["id"] == fresh.id)
    assert [posted["id"] for posted in hook.taken[:-1]] == [FAULT.id] * past + [LEAK.id]
    assert ("only with --notify-past" in caplog.text) != past


def test_a_note_neither_pings_nor_hides_a_link_nor_overfills_a_chat(start, store, monkeypatch):
    with webhook_server() as chat:
        monkeypatch.setenv("ZEROSEQ_NOTIFY_URLS", f"mmost://{chat.url[7:]}/token")
        desk.close(store, LEAK.id, "repaired", note=NOTE.ljust(3999, "x"))
        start().send([OVER])
        wait_until(lambda: chat.taken)
    text = chat.taken[0]["text"]
    assert "channel" in text
    assert "@channel" not in text
    assert "](" not in text
    assert len(text) <= 4000


def test_a_damaged_journal_is_set_aside_and_alerts_still_go_out(start, hook, tmp_path, caplog):
    (tmp_path / "journal").write_text("half a file")
    start().send([FAULT])
    wait_until(lambda: hook.taken)
    assert (tmp_path / "journal.unread").read_text() == "half a file"
    assert "are damaged" in caplog.text


def test_the_test_command_names_each_channel_and_no_secret(hook, monkeypatch, capsys):
    assert main(["notify-test"]) == 1
    assert "nobody to tell" in capsys.readouterr().err
    with mail_server() as mailbox:
        dead = Mailbox().url.replace("//", "//me:secret@", 1)
        monkeypatch.setenv("ZEROSEQ_NOTIFY_URLS", f"{mailbox.url}\n {dead}")
        assert main(["notify-test", "--webhook", hook.url]) == 1
    printed = capsys.readouterr()
    assert printed.out == "webhook: sent\nmailto: sent\n"
    assert printed.err.startswith("zeroseq: mailto 2: Connection error")
    assert "secret" not in printed.err
    assert (hook.taken[0]["type"], len(mailbox.mails)) == ("test", 1)


@pytest.mark.parametrize(
    ("webhook", "service"),
    [
        ("127.0.0.1/secret", ""),
        ("ftp://127.0.0.1/secret", ""),
        ("http:///secret", ""),
        ("http://127.0.0.1:secret/", ""),
        ("http://127.0.0.1/a secret", ""),
        ("http://me:secret@127.0.0.1/", ""),
        (None, "secret"),
        (None, "nosuch://me:secret@127.0.0.1"),
    ],
)
def test_a_bad_address_is_refused_at_once_unquoted(webhook, service, monkeypatch, capsys):
    monkeypatch.setenv("ZEROSEQ_NOTIFY_URLS", service)
    with pytest.raises(NotificationError) as refusal:
        Notifier(NotificationSettings(webhook=webhook), ":memory:")
    assert "secret" not in str(refusal.value) + capsys.readouterr().err
