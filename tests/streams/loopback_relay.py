"""A relay in front of a shared server, to be cut in place of stopping the server."""

import contextlib
import socket
import threading

import aiokafka


class Relay:
    def __init__(self, address):
        host, port = address.split(":")
        self._target, self._is_cut, self._sockets = (host, int(port)), False, []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        self._is_cut = True
        while self._sockets:
            _hang_up(self._sockets.pop())

    def mend(self):
        self._is_cut = False

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.cut()
        _hang_up(self._listener)

    def _accept(self):
        with contextlib.suppress(OSError):
            while near := self._listener.accept()[0]:
                if self._is_cut:
                    _hang_up(near)
                    continue
                far = socket.create_connection(self._target)
                self._sockets += [near, far]
                for pair in ((near, far), (far, near)):
                    threading.Thread(target=_copy, args=pair, daemon=True).start()


def through(relay, monkeypatch):
    """Kafka's clients would go on to the address that the broker advertises."""
    connect = aiokafka.client.create_conn
    monkeypatch.setattr(
        aiokafka.client, "create_conn", lambda host, _, **more: connect(host, relay.port, **more)
    )


def _copy(source, sink):
    with contextlib.suppress(OSError):
        while data := source.recv(1 << 16):
            sink.sendall(data)
    _hang_up(sink)


def _hang_up(connection):
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
    connection.close()
