"""A mail server and a webhook on loopback, which keep what they get."""

import email
import email.policy
import time
from contextlib import contextmanager
from dataclasses import dataclass, field

from aiosmtpd.controller import Controller

from infra.stack.servers import free_port
from tests.streams.loopback import serving


def wait_until(holds, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not holds():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


@dataclass
class Mailbox:
    port: int = field(default_factory=free_port)
    mails: list = field(default_factory=list)
    forbidden: bytes | None = None

    @property
    def url(self):
        """For ZEROSEQ_NOTIFY_URLS."""
        people = "from=zeroseq@example.com&to=control@example.com"
        return f"mailto://127.0.0.1:{self.port}?{people}&smtp=127.0.0.1&mode=insecure"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        if self.forbidden and self.forbidden in envelope.content:
            return "554 rejected by a content filter"
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@contextmanager
def mail_server(mailbox=None):
    mailbox = mailbox or Mailbox()
    server = Controller(mailbox, hostname="127.0.0.1", port=mailbox.port, ready_timeout=30)
    server.start()
    try:
        yield mailbox
    finally:
        server.stop()


@dataclass
class Hook:
    url: str = ""
    status: int = 200
    chokes_on: bytes | None = None
    """It answers 500 to a body that holds this."""
    requests: list = field(default_factory=list)
    taken: list = field(default_factory=list)
    """The documents that it answered with 200."""

    def __call__(self, request):
        status = 500 if self.chokes_on and self.chokes_on in request.body else self.status
        if status == 200:
            self.taken.append(request.json)
        self.requests.append(request)
        return status, None


@contextmanager
def webhook_server():
    hook = Hook()
    with serving(hook, headers={"Location": "/elsewhere"}) as hook.url:
        yield hook
