import contextlib
from dataclasses import replace

import cramjam
import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streams.errors import MessageError
from streams.files.comtrade.writer import write_comtrade
from streams.kafka.packing import pack, unpack
from streams.kafka.wire import Message, decode, encode
from streams.recordings import open_recordings
from streams.simulator import EarthFault, Recording, random_network
from tests.streams.kafka.blocks import by_feeder, phasors, rows

FAULT = EarthFault(start_s=0.5, feeder="F2", phase="B", resistance_ohm=500)
BLOCK = Recording(random_network(1, feeders=3), [FAULT], duration_s=1).block()
STEPS = np.abs(BLOCK.values).max(axis=0).astype(float) / 32767
COUNTS = np.rint(BLOCK.values / STEPS).astype(np.int16).astype(np.float32)
PACKED = encode(Message(rows(by_feeder(BLOCK)["F1"], 0, 400)), 2)


def share_of_float32(blocks):
    messages = [encode(Message(block), 2) for block in blocks]
    for block, message in zip(blocks, messages, strict=True):
        assert decode(message).item.values.tobytes() == block.values.tobytes()
    return sum(map(len, messages)) / sum(block.values.nbytes for block in blocks)


def changed(**fields):
    return PACKED[:3] + msgspec.msgpack.encode(msgspec.msgpack.decode(PACKED[3:]) | fields)


@pytest.mark.parametrize(
    "values",
    [
        pytest.param(COUNTS * np.float32(STEPS), id="a float32 step"),
        pytest.param(COUNTS * np.float32(-STEPS), id="wired backwards"),
        pytest.param(np.float32(COUNTS * STEPS + 37.3 * STEPS), id="a float64 step and offset"),
        pytest.param(COUNTS * np.float32(STEPS) + np.float32(37.3 * STEPS), id="a float32 offset"),
        pytest.param(COUNTS * np.float32(STEPS) * np.float32(1.02), id="scaled twice"),
    ],
)
def test_noisy_16_bit_samples_take_under_40_percent_however_they_were_scaled(values):
    assert share_of_float32(list(by_feeder(replace(BLOCK, values=values)).values())) < 0.4


def test_a_comtrade_file_with_missing_samples_takes_under_40_percent(tmp_path):
    values = BLOCK.values.copy()
    values[100:300, 2] = np.nan
    write_comtrade(tmp_path / "a.cfg", replace(BLOCK, values=values), "north", 50)
    (recording,) = open_recordings(tmp_path / "a.cfg", {})
    assert share_of_float32(list(recording.blocks())) < 0.4


def test_samples_that_were_never_counts_still_shrink():
    assert share_of_float32([BLOCK]) < 0.8


@given(st.lists(st.integers(0, 2**32 - 1) | st.sampled_from([0, 1, 2**31, 0x7F800000]), min_size=1))
def test_any_float32_comes_back_bit_for_bit(patterns):
    samples = np.array(patterns, np.uint32).view(np.float32)
    assert unpack([pack(samples)], len(samples)).tobytes() == samples.tobytes()


@pytest.mark.parametrize("block", [phasors(0), rows(BLOCK, 0, 2)], ids=["phasors", "two rows"])
def test_what_packing_would_not_shrink_stays_version_1(block):
    assert encode(Message(block), 2) == encode(Message(block))


def test_a_reader_written_from_the_manual_gets_the_same_samples():
    body = msgspec.msgpack.decode(PACKED[3:])

    def numbers(data, dtype):
        planes = np.frombuffer(cramjam.zstd.decompress(data), np.uint8).reshape(-1, body["rows"])
        return planes.T.copy().view(dtype).ravel() - 128

    step, offset, differences, counts, corrections = body["columns"][0]
    counts = numbers(counts, "<i2")
    for _ in range(differences):
        counts = counts.cumsum(dtype="<i2")
    bits = (counts * step + offset).astype("<f4").view("<i4") + numbers(corrections, "<i4")
    assert (PACKED[:3], body["kind"]) == (b"ZS\2", "packed")
    assert bits.tobytes() == by_feeder(BLOCK)["F1"].values[:400, 0].tobytes()


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"rows": 10**12}, "oversized"),
        ({"rows": 401}, "800 bytes, not 802"),
        ({"rows": 3}, "malformed: packed samples"),
        ({"columns": []}, "0 columns for"),
    ],
)
def test_a_bad_packed_message_is_refused_with_its_cause(fields, reason):
    with pytest.raises(MessageError, match=reason):
        decode(changed(**fields))


@given(st.lists(st.tuples(st.integers(3, len(PACKED) - 1), st.integers(0, 255)), max_size=4))
def test_damaged_bytes_give_a_message_or_our_own_error(damage):
    data = bytearray(PACKED)
    for place, byte in damage:
        data[place] = byte
    with contextlib.suppress(MessageError):
        assert isinstance(decode(bytes(data)), Message)
