"""Where one row of binary COMTRADE data ends. Only the sample numbers show it."""

from collections.abc import Iterator

import numpy as np

PADDING = b"\x1a\x00\xff\r\n "
RUN = 4
"""So many sample numbers in a row do not count up by chance."""
_LONGEST_STEP = 1024
"""In a slow stretch, some recorders go on numbering at the fast rate."""


class Framer:
    """Passes on whole rows. A row is vouched for by the number of the one after it."""

    def __init__(self, size: int, declared: int) -> None:
        self.rest = b""
        self.rows = self.places = self.first_place = self.stray_bytes = 0
        self.is_done = self.has_surplus = False
        self._size, self._declared = size, declared
        self._in_step = True

    def feed(self, piece: bytes, is_last: bool) -> bytes | memoryview:
        self.rest += piece
        sound: list[memoryview] = []
        while (self._in_step or self._find_step()) and len(self.rest) >= 2 * self._size:
            numbers = _numbers(self.rest, self._size).copy()
            steps = numbers[1:] - numbers[:-1]
            breaks = np.flatnonzero((steps == 0) | (steps > _LONGEST_STEP))
            sound.append(self._take(int(breaks[0]) if breaks.size else len(steps)))
            if not breaks.size or (len(self.rest) < (RUN + 1) * self._size and not is_last):
                break
            if self.rows + 1 >= self._declared > 0:
                sound.append(self._take(1))
                self.is_done, self.has_surplus = True, bool(self.rest.strip(PADDING))
                self.rest = b""
            elif _counts(self.rest[self._size : (RUN + 1) * self._size], self._size, RUN):
                sound.append(self._take(1))
            else:
                self.first_place = self.first_place if self.places else self.rows
                self.places += 1
                self._in_step = False
                self._skip(1)
        if is_last:
            self._skip(0 if self._in_step else len(self.rest))
            sound.append(self._take(len(self.rest) // self._size))
        return sound[0] if len(sound) == 1 else b"".join(sound)

    def _find_step(self) -> bool:
        starts = _run_starts(self.rest[: 16 * self._size], self._size)
        starts = starts or _run_starts(self.rest, self._size)
        self._skip(starts[0] if starts else max(len(self.rest) - RUN * self._size, 0))
        self._in_step = bool(starts)
        return self._in_step

    def _take(self, rows: int) -> memoryview:
        end = rows * self._size
        taken, self.rest = memoryview(self.rest)[:end], self.rest[end:]
        self.rows += rows
        return taken

    def _skip(self, count: int) -> None:
        self.rest = self.rest[count:]
        self.stray_bytes += count


def _numbers(data: bytes, size: int) -> np.ndarray[tuple[int], np.dtype[np.uint32]]:
    return np.ndarray((len(data) // size,), "<u4", data, strides=(size,))


def _counts(data: bytes, size: int, rows: int) -> bool:
    numbers = _numbers(data, size)[:rows]
    return len(numbers) == rows and bool(np.all(np.diff(numbers) == 1))


def _run_starts(data: bytes, size: int) -> list[int]:
    """The offsets from which the sample numbers count up."""
    if len(data) < RUN * size:
        return []
    words = np.ndarray((len(data) - 3,), "<u4", data, strides=(1,))
    rises = words[size:] - words[:-size] == 1
    length = len(rises) - (RUN - 2) * size
    runs = np.logical_and.reduce([rises[n * size : n * size + length] for n in range(RUN - 1)])
    starts = np.flatnonzero(runs)
    # Timestamps may count as well. They stand four bytes after the next row's true start.
    return list(
        map(int, starts[~np.isin(starts + size - 4, starts) & ~np.isin(starts - 4, starts)])
    )


def is_numbered(head: bytes, size: int, is_exact: bool) -> bool:
    if _counts(head, size, min(RUN, max(len(head) // size, 2))):
        return True
    # In a file of the right size, what counts elsewhere than at a row's start is no number.
    return any(start % size == 0 or not is_exact for start in _run_starts(head, size))


def without_returns(blocks: Iterator[bytes]) -> Iterator[bytes]:
    held = b""
    for block in blocks:
        data = held + block
        held = b"\r" if data.endswith(b"\r") else b""
        yield data[: len(data) - len(held)].replace(b"\r\n", b"\n")
    if held:
        yield held
