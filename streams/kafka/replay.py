"""Recordings as the stream of inputs that `analyze` would give each substation's processor."""

import heapq
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from processors.blocks import Block, EndOfRecording
from processors.units import SECOND_US
from streams.errors import MessageError, RecordingError
from streams.kafka.alignment.pieces import Piece
from streams.recordings import BusbarRecording
from streams.sink import Sink

Finished = Callable[[BusbarRecording, str | None], None]
"""Told of each recording when it has been sent, with what stopped it part-way, if anything."""


def replay(
    recordings: Iterable[BusbarRecording], sink: Sink, finished: Finished, *, real_time: bool
) -> None:
    """In real time all substations start at once, each playing its recordings back to back."""
    by_substation = defaultdict(list)
    for recording in sorted(recordings, key=lambda recording: recording.start_us):
        by_substation[recording.substation.id].append(recording)
    plays = [_play(own, sink, finished, real_time) for own in by_substation.values()]
    start_s = time.monotonic()
    for due_s in heapq.merge(*plays) if real_time else chain(*plays):
        if real_time:
            time.sleep(max(0, start_s + due_s - time.monotonic()))
    sink.flush()


def _play(
    recordings: list[BusbarRecording], sink: Sink, finished: Finished, real_time: bool
) -> Iterator[float]:
    """Before each block, yields how many seconds into the replay it is due."""
    due_s = 0.0
    for recording in recordings:
        began_s, problem, blocks = due_s, None, recording.blocks()
        try:
            for block in chain.from_iterable(map(_seconds, blocks)) if real_time else blocks:
                due_s = max(due_s, began_s + (block.end_us - recording.start_us) / 1e6)
                yield due_s
                sink.send(recording.substation.id, block)
        except RecordingError as error:
            problem = str(error)
        except MessageError as error:
            problem = f"{recording.path}: {error}"
        sink.send(recording.substation.id, EndOfRecording())
        finished(recording, problem)


def _seconds(block: Block) -> Iterator[Block]:
    piece, first = Piece.of(block), 0
    while first < len(block.values):
        stop = piece.rows_before(piece.time_us(first) + SECOND_US)
        yield piece.block(first, stop)
        first = stop
