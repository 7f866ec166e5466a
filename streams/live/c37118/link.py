"""The sockets to one PMU or concentrator."""

import contextlib
import select
import socket
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from streams.errors import SourceError
from streams.live.batches import Problems
from streams.live.c37118.frames import FrameSplitter

DEFAULT_PORTS = {"tcp": 4712, "udp": 4713}

_CONNECT_TIMEOUT_S = 3.0
_READ_BYTES = 1 << 16
_UDP_BUFFER_BYTES = 4 << 20


@dataclass(frozen=True)
class Address:
    scheme: str
    host: str
    port: int

    @classmethod
    def parse(cls, url: str) -> "Address":
        try:
            parts = urlsplit(url)
            port = DEFAULT_PORTS[parts.scheme] if parts.port is None else parts.port
            extras = parts.path.strip("/") or parts.query or parts.fragment or parts.username
            if parts.hostname and parts.hostname.encode("idna") and port and not extras:
                return cls(parts.scheme, parts.hostname, port)
        except (KeyError, ValueError):
            pass
        raise SourceError(
            f"{url}: expected tcp://HOST[:PORT] or udp://HOST[:PORT], port 1 to 65535"
        )

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}"


class Link:
    """Commands go by the address's protocol. Frames come back the same way, or by UDP to
    `local_port`. Every failure is an `OSError`.
    """

    def __init__(self, address: Address, local_port: int | None, problems: Problems) -> None:
        self._splitters: dict[socket.socket, FrameSplitter] = {}
        with contextlib.ExitStack() as opened:
            self._control = opened.enter_context(_connect(address))
            self._peer = self._control.getpeername()
            if address.scheme == "tcp":
                self._splitters[self._control] = FrameSplitter(problems)
            if address.scheme == "udp" or local_port:
                receiver = opened.enter_context(_listen_beside(self._control, local_port or 0))
                self._splitters[receiver] = FrameSplitter(problems)
                self._control = receiver if address.scheme == "udp" else self._control
            self.close = opened.pop_all().close

    def send(self, frame: bytes) -> None:
        if self._control.type == socket.SOCK_STREAM:
            self._control.sendall(frame)
        else:
            self._control.sendto(frame, self._peer)

    def receive(self, timeout_s: float) -> list[bytes]:
        for ready in select.select(list(self._splitters), [], [], timeout_s)[0][:1]:
            data, sender = ready.recvfrom(_READ_BYTES)
            if ready.type == socket.SOCK_STREAM and not data:
                raise ConnectionError("closed by the other end")
            # Devices answer from any of their ports, so only the host is checked.
            if ready.type == socket.SOCK_STREAM or sender[0] == self._peer[0]:
                return self._splitters[ready].feed(data)
        return []


def _connect(address: Address) -> socket.socket:
    if address.scheme == "tcp":
        return socket.create_connection((address.host, address.port), _CONNECT_TIMEOUT_S)
    found = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_DGRAM)
    family, kind, _, _, peer = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    route = socket.socket(family, kind)
    try:
        route.connect(peer)
    except OSError:
        route.close()
        raise
    return route


def _listen_beside(connected: socket.socket, port: int) -> socket.socket:
    """A UDP socket on the one local address that faces the device."""
    local: tuple[Any, ...] = connected.getsockname()
    receiver = socket.socket(connected.family, socket.SOCK_DGRAM)
    try:
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _UDP_BUFFER_BYTES)
        receiver.bind((local[0], port, *local[2:]))
    except OSError as error:
        receiver.close()
        raise OSError(error.errno, f"local port {port}: {error.strerror}") from None
    return receiver
