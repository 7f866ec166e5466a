"""Synchrophasors and sampled values in a pcap or pcapng file, as recordings."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from streams.errors import RecordingError, SourceError
from streams.live.batches import Header, Problems, StreamBatch, describe
from streams.live.c37118.decoder import PhasorDecoder
from streams.live.c37118.frames import FrameSplitter, Kind, kind_of, stream_id_of
from streams.live.packets import IPV4, IPV6, read_packets
from streams.live.reassembly import Flow, FlowBytes, Reassembler, remember
from streams.live.sampled_values.decoder import SampleDecoder
from streams.live.sampled_values.frames import ETHERTYPE, Frame
from streams.raw import RawChunk, RawRecording

MAX_RECORDINGS = 256

_SAMPLE_BATCH_S = 0.5
_SAMPLE_BATCH_FRAMES = 50_000


def read_capture(path: str | Path) -> list[RawRecording]:
    """One recording for each stream, and another wherever its channels change or its clock is
    set back. Protocols are known by their content, on any port.
    """
    path, problems = Path(path), Problems()
    headers: dict[int, Header] = {}
    lengths: Counter[int] = Counter()
    for number, batch in _numbered_batches(path, problems):
        headers[number] = batch.header
        lengths[number] += len(batch.chunk.values)
    warnings = describe(problems)
    if not headers:
        why = f" ({'; '.join(warnings[:3])})" if warnings else ""
        raise RecordingError(f"{path}: no IEEE C37.118 or IEC 61850-9-2LE data to read{why}")
    return [
        header.recording(str(path), partial(_chunks, path, number), lengths[number], warnings)
        for number, header in headers.items()
    ]


def _chunks(path: Path, wanted: int) -> Iterator[RawChunk]:
    batches = _numbered_batches(path, Problems())
    return (batch.chunk for number, batch in batches if number == wanted)


def _numbered_batches(path: Path, problems: Problems) -> Iterator[tuple[int, StreamBatch]]:
    """Each batch, with the number of the recording that it belongs to."""
    current: dict[str, tuple[Header | None, int]] = {}
    count = 0
    for batch in _batches(path, problems):
        header, number = current.get(batch.header.stream, (None, 0))
        if batch.header != header or batch.rewound:
            number = count = count + 1
            current[batch.header.stream] = batch.header, number
        if count > MAX_RECORDINGS:
            raise RecordingError(f"{path}: over {MAX_RECORDINGS} streams or configurations")
        yield number, batch


def _batches(path: Path, problems: Problems) -> Iterator[StreamBatch]:
    reassembler, phasors, samples = Reassembler(), _PhasorStreams(problems), SampleDecoder(problems)
    frames: list[Frame] = []
    for packet in read_packets(path, problems):
        if packet.ethertype in (IPV4, IPV6):
            yield from phasors.feed(reassembler.add(packet))
        elif packet.ethertype == ETHERTYPE:
            if frames and (
                abs(packet.arrival_s - frames[0][0]) > _SAMPLE_BATCH_S
                or len(frames) >= _SAMPLE_BATCH_FRAMES
            ):
                yield from samples.feed(frames)
                frames = []
            frames.append((packet.arrival_s, packet.payload))
    yield from phasors.feed(reassembler.finish())
    yield from phasors.finish()
    yield from samples.feed(frames)
    yield from samples.finish()


class _PhasorStreams:
    """A stream is known by its sender and id, so it outlives a connection, and its
    configuration may come by TCP and its data by UDP.
    """

    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._splitters: dict[Flow, FrameSplitter] = {}
        self._decoders: dict[str, PhasorDecoder] = {}

    def feed(self, pieces: Iterable[FlowBytes]) -> Iterator[StreamBatch]:
        for flow, data in pieces:
            if data is None:
                self._splitters.pop(flow, None)
                continue
            for frame in remember(self._splitters, flow, FrameSplitter(self._problems)).feed(data):
                if kind_of(frame) != Kind.COMMAND:
                    yield from self._add(f"stream {stream_id_of(frame)} of {flow.source}", frame)

    def finish(self) -> Iterator[StreamBatch]:
        for decoder in self._decoders.values():
            decoder.interrupt()
            yield from decoder.take()

    def _add(self, stream: str, frame: bytes) -> list[StreamBatch]:
        if stream not in self._decoders:
            if len(self._decoders) >= MAX_RECORDINGS:
                self._problems[f"frames skipped: the limit is {MAX_RECORDINGS} streams"] += 1
                return []
            self._decoders[stream] = PhasorDecoder(stream, self._problems)
        try:
            self._decoders[stream].add(frame)
        except SourceError as error:
            self._problems[f"frames of {stream} refused: {error}"] += 1
        return self._decoders[stream].take(everything=False)
