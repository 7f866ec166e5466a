"""The packets of a pcap or pcapng file, without their link-layer headers."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import dpkt

from streams.errors import RecordingError
from streams.live.batches import Problems

MAX_RECORD_BYTES = 1 << 20
IPV4, IPV6 = 0x0800, 0x86DD

_VLAN_TAGS = (0x8100, 0x88A8, 0x9100)
# By link type: where the EtherType stands, and where the payload starts.
_ETHERTYPE_LINKS = {1: (12, 14), 113: (14, 16), 276: (0, 20)}  # Ethernet, Linux "any" 1 and 2
_IP_LINKS = {0: 4, 108: 4, 12: 0, 101: 0, 228: 0, 229: 0}  # BSD loopback, raw IP
_DAMAGE = (dpkt.Error, struct.error, ValueError, OverflowError)


class Packet(NamedTuple):
    arrival_s: float
    ethertype: int
    payload: bytes


def read_packets(path: Path, problems: Problems) -> Iterator[Packet]:
    """A capture that was cut off, as when its program is killed, gives what came before."""
    with path.open("rb") as file:
        try:
            reader = dpkt.pcap.UniversalReader(_BoundedReads(file))
        except _DAMAGE:
            raise RecordingError(f"{path}: not a pcap or pcapng capture") from None
        link = reader.datalink() & 0xFFFF
        if link not in _ETHERTYPE_LINKS and link not in _IP_LINKS:
            raise RecordingError(f"{path}: link type {link} is not read; capture on Ethernet")
        try:
            for arrival_s, frame in reader:
                if not 0 <= arrival_s < 2**32:
                    raise ValueError("impossible time")
                yield Packet(float(arrival_s), *_unwrap(frame, link))
        except _DAMAGE:
            problems[f"packet cut off or damaged near byte {file.tell()}; none read after it"] += 1


def _unwrap(frame: bytes, link: int) -> tuple[int, bytes]:
    if link in _IP_LINKS:
        payload = frame[_IP_LINKS[link] :]
        return IPV6 if int.from_bytes(payload[:1]) >> 4 == 6 else IPV4, payload
    type_at, start = _ETHERTYPE_LINKS[link]
    while (ethertype := int.from_bytes(frame[type_at : type_at + 2])) in _VLAN_TAGS:
        type_at, start = start + 2, start + 4
    return ethertype, frame[start:]


class _BoundedReads:
    """dpkt reads as many bytes as a record claims, and takes a short read for a whole record."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.seek = file.seek

    def read(self, size: int) -> bytes:
        if not 0 <= size <= MAX_RECORD_BYTES:
            raise ValueError("impossible record size")
        data = self._file.read(size)
        if 0 < len(data) < size:
            raise ValueError("record cut off")
        return data
