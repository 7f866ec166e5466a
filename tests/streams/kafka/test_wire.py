import contextlib
from dataclasses import replace

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processors.alerts import Outcome, Rule
from processors.blocks import (
    Channel,
    CloseAlert,
    EndOfRecording,
    PhasorBlock,
    ResetBaseline,
    Role,
    SampleBlock,
    StreamTrouble,
)
from streams.errors import MessageError
from streams.kafka.producer import split
from streams.kafka.wire import MAX_MESSAGE_BYTES, Message, Quiet, decode, encode
from tests.streams.kafka.blocks import CHANNELS, NOW_US, joined, phasors, samples, times_of

# The example of docs/wire-format.md.
VERSION_1 = bytes.fromhex(
    "5a5301 85 a46b696e64 a773616d706c6573 a873746172745f7573 cf00065bfeda25e000"
    "a7726174655f687a cb40b9000000000000 a86368616e6e656c73 91 92 a26972 a24631"
    "a676616c756573 c408 0000c03f 000000c0"
)


def written_elsewhere(**changes):
    body = msgspec.msgpack.decode(VERSION_1[3:]) | changes
    return b"ZS\1" + msgspec.msgpack.encode(body)


def test_a_message_of_version_1_still_reads():
    block = decode(VERSION_1).item
    assert (block.start_us, block.rate_hz) == (NOW_US, 6400)
    assert block.channels == (Channel(Role.IR, "F1"),)
    assert block.values.tolist() == [[1.5], [-2.0]]


@pytest.mark.parametrize("make", [samples, phasors])
def test_blocks_come_back_bit_for_bit_with_their_names(make):
    odd = Channel(Role.IR, 'Ж "1", \\a', "线路 2", name="3I0 µ")
    block = replace(make(0), channels=(*CHANNELS[:5], odd))
    block.values[0, 0] = np.nan
    message = decode(encode(Message(block, 2**63 - 1, recorded=True)))
    assert (message.id, message.recorded) == (2**63 - 1, True)
    assert message.item.values.tobytes() == block.values.tobytes()
    assert times_of(message.item).tolist() == times_of(block).tolist()
    assert message.item.channels == block.channels
    assert message.item.channels[-1].name == "3I0 µ"


@pytest.mark.parametrize(
    "item",
    [
        EndOfRecording(),
        ResetBaseline(),
        ResetBaseline("F1"),
        StreamTrouble(NOW_US, "lost its clock", "F2"),
        StreamTrouble(NOW_US, "messages expired", lasting=True),
        ResetBaseline("F1", NOW_US),
        CloseAlert(Rule.INCIPIENT_FAULT, "F1", "B", NOW_US, Outcome.REPAIRED),
        Quiet(17, silent=True),
    ],
)
def test_every_other_input_comes_back_equal(item):
    assert decode(encode(Message(item, 5))) == Message(item, 5)


def test_unknown_fields_are_ignored_and_a_whole_number_is_a_rate():
    assert decode(written_elsewhere(colour="red", rate_hz=6400)).item.rate_hz == 6400


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"", "not a zeroseq message"),
        (b'{"kind": "samples"}', "not a zeroseq message"),
        (b"ZS\3" + VERSION_1[3:], "unknown version 3"),
        (VERSION_1[:-1], "truncated"),
        (written_elsewhere(values=bytes(MAX_MESSAGE_BYTES)), "oversized"),
        (written_elsewhere(values=b"12345"), "5 bytes, and a row takes 4"),
        (written_elsewhere(values=b""), "0 bytes"),
        (written_elsewhere(channels=[]), "no channels"),
        (written_elsewhere(channels=[["ix"]]), "'ix'"),
        (written_elsewhere(rate_hz=float("nan")), "rate_hz"),
        (written_elsewhere(start_us=NOW_US * 1000), "wild clock"),
        (written_elsewhere(kind="phasors", times_us=bytes(16)), "2 times for 1 frames"),
        (written_elsewhere(kind="phasors", times_us=bytes(16), values=bytes(16)), "must rise"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_is_refused_with_its_cause(data, reason):
    with pytest.raises(MessageError, match=reason):
        decode(data)


@given(st.lists(st.tuples(st.integers(3, len(VERSION_1) - 1), st.integers(0, 255)), max_size=4))
def test_damaged_bytes_give_a_message_or_our_own_error(damage):
    data = bytearray(VERSION_1)
    for place, byte in damage:
        data[place] = byte
    with contextlib.suppress(MessageError):
        assert isinstance(decode(bytes(data)), Message)


def test_long_blocks_are_split_to_fit_and_lose_nothing():
    values = np.random.default_rng(1).normal(size=(100_000, 6)).astype(np.float32)
    for block in (
        SampleBlock(NOW_US, 6400, CHANNELS, values),
        PhasorBlock(NOW_US + 20_000 * np.arange(100_000), CHANNELS, values.astype(np.complex64)),
    ):
        times_us, back = joined([decode(encode(Message(part))).item for part in split(block)])
        assert (back == block.values).all()
        assert np.abs(times_us - times_of(block)).max() <= 1
