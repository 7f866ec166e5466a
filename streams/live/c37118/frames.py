"""The envelope that all frames share: finding them in a byte stream, and writing commands."""

import re
import struct
from binascii import crc_hqx
from enum import IntEnum

from streams.live.batches import Problems

HEAD = struct.Struct(">BBHHII")
"""Sync byte, type and version, size, stream id, second, time quality and fraction."""
CRC_BYTES = 2

_SYNC = 0xAA
_START = re.compile(rb"\xaa[\x01-\x03\x11-\x13\x21-\x23\x31-\x33\x41-\x43\x51-\x53]")
_SIGNATURE_BYTES = 6


class Kind(IntEnum):
    DATA = 0
    CONFIG_2 = 3
    COMMAND = 4
    CONFIG_3 = 5


class Command(IntEnum):
    STOP = 1
    START = 2
    SEND_CONFIG_2 = 5
    SEND_CONFIG_3 = 6


def kind_of(frame: bytes) -> int:
    return frame[1] >> 4


def stream_id_of(frame: bytes) -> int:
    return int.from_bytes(frame[4:6])


def command_frame(command: Command, stream_id: int, second: int) -> bytes:
    # Version 1 wherever it has the command: devices of 2005 ignore any other.
    version = 2 if command is Command.SEND_CONFIG_3 else 1
    size = HEAD.size + 2 + CRC_BYTES
    frame = HEAD.pack(_SYNC, Kind.COMMAND << 4 | version, size, stream_id, second, 0)
    frame += command.to_bytes(2)
    return frame + crc_hqx(frame, 0xFFFF).to_bytes(CRC_BYTES)


class FrameSplitter:
    """Cuts bytes, however they arrive, into frames with a right CRC. Holds at most one frame."""

    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._buffer = bytearray()
        self._signature = b""
        """How the last data frame began; empty until there has been one."""

    def feed(self, data: bytes) -> list[bytes]:
        buffer = self._buffer
        buffer += data
        frames = []
        at = 0
        while match := _START.search(buffer, at):
            at = match.start()
            if frame := self._frame_at(at):
                frames.append(frame)
                at += len(frame)
                if kind_of(frame) == Kind.DATA:
                    self._signature = frame[:_SIGNATURE_BYTES]
            elif self._is_unfinished(at):
                break
            else:
                at += 1
        else:
            at = max(at, len(buffer) - 1)  # The last byte may be a sync byte.
        if self._signature and (skipped := at - sum(map(len, frames))):
            self._problems["bytes skipped: not part of a frame with a right CRC"] += skipped
        del buffer[:at]
        return frames

    def _size_at(self, at: int) -> int:
        return int.from_bytes(self._buffer[at + 2 : at + 4])

    def _frame_at(self, at: int) -> bytes | None:
        size = self._size_at(at)
        if not HEAD.size + CRC_BYTES <= size <= len(self._buffer) - at:
            return None
        frame = bytes(self._buffer[at : at + size])
        return frame if crc_hqx(frame, 0xFFFF) == 0 else None

    def _is_unfinished(self, at: int) -> bool:
        if len(self._buffer) >= at + max(4, self._size_at(at)):
            return False
        # A damaged size can claim 64 kB, which is minutes of a slow stream. A whole data frame
        # further on shows that there is nothing to wait for.
        later = self._buffer.find(self._signature, at + 1) if self._signature else -1
        return later < 0 or self._frame_at(later) is None
