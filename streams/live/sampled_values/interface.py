"""Sampled values from a network interface, on Linux. It only listens."""

import contextlib
import socket
import struct
import time
from collections.abc import Collection

from streams.errors import SourceError
from streams.live.batches import Problems, StreamBatch, describe
from streams.live.sampled_values.decoder import SampleDecoder
from streams.live.sampled_values.frames import ETHERTYPE, Frame
from streams.live.source import BATCH_S, START_UP_S

# From Linux's headers; Python does not name them.
_SOL_PACKET, _PACKET_ADD_MEMBERSHIP, _PACKET_MR_PROMISC = 263, 1, 1
_SO_TIMESTAMP, _SO_RCVBUFFORCE = 29, 33
_TIMEVAL = struct.Struct("@ll")

_BUFFER_BYTES = 64 << 20
_FRAME_BYTES = 2048
_BREATH_S = 0.005


class InterfaceReader:
    """A `LiveSource`. The kernel removes VLAN tags and stamps each frame as it arrives, so a
    pause in reading does not move samples in time.
    """

    def __init__(self, interface: str, only: Collection[str] = ()) -> None:
        self.name = f"sv://{interface}"
        self.problems = Problems()
        self._only = only
        self._decoder = SampleDecoder(self.problems, only)
        self._socket = self._open(interface)
        self._give_up_at: float | None = time.monotonic() + START_UP_S

    def poll(self) -> list[StreamBatch]:
        batches = self._decoder.feed(self._receive(time.monotonic() + BATCH_S))
        if batches:
            self._give_up_at = None
        elif self._give_up_at is not None and time.monotonic() > self._give_up_at:
            wanted = f" from {', '.join(self._only)}" if self._only else ""
            why = "".join(f"; {problem}" for problem in describe(self.problems)[:3])
            raise SourceError(f"{self.name}: no sampled values{wanted} in {START_UP_S:.0f} s{why}")
        return batches

    def close(self) -> list[StreamBatch]:
        self._socket.close()
        return self._decoder.finish()

    def _receive(self, until: float) -> list[Frame]:
        frames = []
        room = socket.CMSG_SPACE(_TIMEVAL.size)
        while time.monotonic() < until:
            try:
                data, stamps, _, _ = self._socket.recvmsg(_FRAME_BYTES, room)
            except BlockingIOError:
                time.sleep(_BREATH_S)  # Far cheaper than waking for every frame.
            except OSError as error:
                self.problems[f"read errors: {error.strerror}"] += 1
                break
            else:
                seconds, microseconds = _TIMEVAL.unpack(stamps[0][2])
                frames.append((seconds + microseconds * 1e-6, data))
        return frames

    def _open(self, interface: str) -> socket.socket:
        if not hasattr(socket, "AF_PACKET"):
            raise SourceError(f"{self.name}: reading an interface needs Linux")
        known = {name: index for index, name in socket.if_nameindex()}
        if interface not in known:
            raise SourceError(f"{self.name}: no such interface; there are {', '.join(known)}")
        try:
            listener = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
        except PermissionError:
            raise SourceError(f"{self.name}: reading an interface needs CAP_NET_RAW") from None
        listener.setblocking(False)
        listener.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
        for option in (socket.SO_RCVBUF, _SO_RCVBUFFORCE):
            with contextlib.suppress(PermissionError):
                listener.setsockopt(socket.SOL_SOCKET, option, _BUFFER_BYTES)
        listener.bind((interface, ETHERTYPE))
        # The card would otherwise filter out multicast groups and VLANs that it has not joined.
        membership = struct.pack("@iHH8x", known[interface], _PACKET_MR_PROMISC, 0)
        listener.setsockopt(_SOL_PACKET, _PACKET_ADD_MEMBERSHIP, membership)
        return listener
