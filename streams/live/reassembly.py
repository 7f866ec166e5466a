"""What the ends of a captured conversation were given: TCP in order, and whole UDP datagrams."""

import heapq
import socket
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

import dpkt

from streams.live.packets import IPV4, Packet

_MAX_FLOWS = 1024
_MAX_AHEAD_SEGMENTS = 256
_SEQUENCE_SPACE = 1 << 32

Key = TypeVar("Key")
Value = TypeVar("Value")


class Flow(NamedTuple):
    """One direction of one conversation."""

    source: str
    source_port: int
    destination: bytes
    destination_port: int
    tcp: bool


FlowBytes = tuple[Flow, bytes | None]
"""The next bytes of a flow. None stands for a break: bytes not captured, or a new connection."""


def remember(table: dict[Key, Value], key: Key, value: Value) -> Value:
    """`setdefault`, forgetting the entry unused for longest once the table is full."""
    table[key] = table.pop(key, value)
    if len(table) > _MAX_FLOWS:
        del table[next(iter(table))]
    return table[key]


class Reassembler:
    def __init__(self) -> None:
        self._streams: dict[Flow, _TcpStream] = {}
        self._fragments: dict[tuple[bytes, bytes, int], dict[int, tuple[bytes, bool]]] = {}

    def add(self, packet: Packet) -> Iterator[FlowBytes]:
        try:
            ip = (dpkt.ip.IP if packet.ethertype == IPV4 else dpkt.ip6.IP6)(packet.payload)
            fragmented = packet.ethertype == IPV4 and (ip.mf or ip.offset)
            segment = self._defragment(ip, packet.payload) if fragmented else ip.data
        except (dpkt.Error, struct.error, AttributeError, IndexError, RecursionError):
            return  # dpkt fails in all of these ways on headers that are not what they claim.
        if not isinstance(segment, dpkt.tcp.TCP | dpkt.udp.UDP):
            return
        family = socket.AF_INET if packet.ethertype == IPV4 else socket.AF_INET6
        tcp = isinstance(segment, dpkt.tcp.TCP)
        flow = Flow(socket.inet_ntop(family, ip.src), segment.sport, ip.dst, segment.dport, tcp)
        if not tcp:
            yield flow, segment.data
            return
        stream = remember(self._streams, flow, _TcpStream())
        for data in stream.add(segment.seq, segment.flags, segment.data):
            yield flow, data

    def finish(self) -> Iterator[FlowBytes]:
        for flow, stream in self._streams.items():
            for data in stream.release(keep=0):
                yield flow, data

    def _defragment(self, ip: Any, packet: bytes) -> Any:
        """A configuration frame sent by UDP is often larger than one Ethernet frame."""
        key = ip.src, ip.dst, ip.id
        parts = remember(self._fragments, key, {})
        parts[8 * ip.offset] = packet[4 * ip.hl : ip.len], bool(ip.mf)
        whole, more = b"", True
        while more:
            part, more = parts.get(len(whole), (b"", True))
            if not part:
                return None
            whole += part
        del self._fragments[key]
        return dpkt.udp.UDP(whole) if ip.p == dpkt.ip.IP_PROTO_UDP else None


class _TcpStream:
    def __init__(self) -> None:
        self._next: int | None = None
        """The sequence number due, not wrapped."""
        self._ahead: list[tuple[int, bytes]] = []

    def add(self, sequence: int, flags: int, data: bytes) -> Iterator[bytes | None]:
        if flags & dpkt.tcp.TH_SYN:
            yield from self.release(keep=0)
            yield None
            self._next = sequence = sequence + 1
        if data:
            self._next = sequence if self._next is None else self._next
            half = _SEQUENCE_SPACE // 2
            ahead = (sequence - self._next + half) % _SEQUENCE_SPACE - half
            heapq.heappush(self._ahead, (self._next + ahead, data))
        closed = flags & (dpkt.tcp.TH_FIN | dpkt.tcp.TH_RST)
        yield from self.release(keep=0 if closed else _MAX_AHEAD_SEGMENTS)

    def release(self, keep: int) -> Iterator[bytes | None]:
        """What is in order. A hole is given up once more than `keep` segments wait behind it."""
        while self._ahead and self._next is not None:
            start, data = self._ahead[0]
            if start > self._next:
                if len(self._ahead) <= keep:
                    return
                self._next = start
                yield None
            heapq.heappop(self._ahead)
            if fresh := data[self._next - start :]:
                self._next += len(fresh)
                yield fresh
