import socket
import threading

import pytest

from processors.alerts import Status
from streams import webhook
from streams.webhook import Webhook, WebhookError
from tests.streams.loopback import serving
from tests.streams.stores.samples import alert


@pytest.fixture(autouse=True)
def three_quick_tries(monkeypatch):
    monkeypatch.setattr(webhook, "RETRY_DELAYS_S", (0, 0))
    monkeypatch.setenv("ZEROSEQ_WEBHOOK_TOKEN", "secret-token")


def deliver(alerts, statuses=()):
    """The requests that a server gets, if it answers with these statuses and then with 200."""
    requests, statuses = [], iter(statuses)

    def answer(request):
        requests.append(request)
        return next(statuses, 200), None

    with serving(answer, headers={"Location": "/elsewhere"}) as url:
        hook = Webhook(f"{url}/secret-path?key=secret-key")
        hook.send(alerts)
        hook.close()
    return requests


def test_each_change_is_posted_in_order_with_the_token():
    first, second = deliver([alert(), alert(status=Status.CLEARED)])

    assert (first.path, first.query) == ("/secret-path", {"key": "secret-key"})
    assert first.headers["Authorization"] == "Bearer secret-token"
    assert first.json["text"] == "north F2: incipient fault raised. Patrol F2."
    assert (first.json["start"], first.json["resistance_ohm"]) == ("2026-03-14T09:00:00Z", 262e3)
    assert second.json["status"] == "cleared"
    assert first.headers["Idempotency-Key"] != second.headers["Idempotency-Key"]


def test_a_busy_server_gets_the_same_request_again():
    requests = deliver([alert()], [503, 429])
    assert len(requests) == 3
    assert len({(request.body, request.headers["Idempotency-Key"]) for request in requests}) == 1


@pytest.mark.parametrize("statuses", [[500, 500, 500], [404], [302]])
def test_an_alert_is_given_up_without_a_secret_in_the_log_and_the_next_is_sent(statuses, caplog):
    requests = deliver([alert(), alert(feeder="F9")], statuses)

    assert [request.json["feeder"] for request in requests] == ["F2"] * len(statuses) + ["F9"]
    assert f"incipient_fault at 'north' not delivered: HTTP {statuses[0]}" in caplog.text
    assert "secret" not in caplog.text


def test_a_refused_connection_is_logged_and_not_raised(caplog):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        hook = Webhook(f"http://127.0.0.1:{not_listening.getsockname()[1]}/secret")
        hook.send([alert()])
        hook.close()
    assert "not delivered: ConnectionRefusedError" in caplog.text
    assert "secret" not in caplog.text


def test_a_hung_server_holds_up_neither_sending_nor_closing(monkeypatch, caplog):
    monkeypatch.setattr(webhook, "CLOSING_WAIT_S", 0.01)
    monkeypatch.setattr(webhook, "MAX_WAITING", 2)
    reached, released = threading.Event(), threading.Event()

    def hang(request):
        reached.set()
        released.wait(30)
        return 200, None

    with serving(hang) as url:
        hook = Webhook(url)
        hook.send([alert()])
        assert reached.wait(30)
        hook.send([alert()] * 3)
        hook.close()
        released.set()
    assert caplog.text.count("too many alerts are waiting") == 1
    assert "closing with 3 alerts undelivered" in caplog.text


@pytest.mark.parametrize(
    "url",
    [
        "127.0.0.1/secret",
        "ftp://127.0.0.1/secret",
        "http:///secret",
        "http://127.0.0.1:secret/",
        "http://127.0.0.1/a secret",
        "http://me:secret@127.0.0.1/",
    ],
)
def test_a_bad_address_is_refused_at_once_without_being_quoted(url):
    with pytest.raises(WebhookError) as refusal:
        Webhook(url)
    assert "secret" not in str(refusal.value)
