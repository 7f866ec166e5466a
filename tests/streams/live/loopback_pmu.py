"""A stand-in PMU on loopback, which answers commands as the standard says."""

import contextlib
import itertools
import socket
import threading
import time

STOP, START, SEND_CONFIG_2, SEND_CONFIG_3 = 1, 2, 5, 6


class LoopbackPmu:
    """Each session is one connection: for each command, the replies to its successive requests.

    Every session but the last hangs up after its data. TCP replies go in pieces of odd sizes.
    """

    def __init__(self, *sessions, scheme="tcp", data_port=None, pieces=(1, 7, 61, 3, 1013, 211)):
        kind = socket.SOCK_STREAM if scheme == "tcp" else socket.SOCK_DGRAM
        self._server = socket.socket(socket.AF_INET, kind)
        self._server.bind(("127.0.0.1", 0))
        self.url = f"{scheme}://127.0.0.1:{self._server.getsockname()[1]}"
        self.commands = []
        self.stream_ids = set()
        self._sessions = [{c: list(replies) for c, replies in s.items()} for s in sessions]
        self._pieces = itertools.cycle(pieces)
        self._data_port = data_port
        if scheme == "tcp":
            self._server.listen()
        serve = self._serve_tcp if scheme == "tcp" else self._serve_udp
        self._thread = threading.Thread(target=serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._thread.join(1)
        self._server.close()

    def _reply(self, session, command_frame):
        self.commands.append(int.from_bytes(command_frame[14:16]))
        self.stream_ids.add(int.from_bytes(command_frame[4:6]))
        replies = session.get(self.commands[-1])
        return replies.pop(0) if replies else []

    def _serve_tcp(self):
        for session in self._sessions:
            with contextlib.suppress(OSError), self._server.accept()[0] as connection:
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while command_frame := connection.recv(18, socket.MSG_WAITALL):
                    frames = self._reply(session, command_frame)
                    if self._data_port and self.commands[-1] == START:
                        send_datagrams(frames, self._data_port)
                    else:
                        self._send_in_pieces(connection, memoryview(b"".join(frames)))
                    if self.commands[-1] == START and session is not self._sessions[-1]:
                        break

    def _send_in_pieces(self, connection, wire):
        while wire:
            size = next(self._pieces)
            connection.sendall(wire[:size])
            wire = wire[size:]
            time.sleep(0.0002)

    def _serve_udp(self):
        with contextlib.suppress(OSError):
            while STOP not in self.commands:
                command_frame, client = self._server.recvfrom(100)
                send_datagrams(self._reply(self._sessions[0], command_frame), client[1])


def send_datagrams(frames, port, sender="127.0.0.1"):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as out:
        out.bind((sender, 0))
        for frame in frames:
            out.sendto(frame, ("127.0.0.1", port))


@contextlib.contextmanager
def closed_port():
    """The URL of a port that is ours, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{held.getsockname()[1]}"


def free_udp_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
