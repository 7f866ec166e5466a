import struct
import time
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streams.errors import SourceError
from streams.live.batches import Problems, describe
from streams.live.c37118.decoder import PhasorDecoder
from streams.live.c37118.frames import Command, FrameSplitter, command_frame
from tests.streams.live.synchrophasors import (
    HEALTHY,
    START_US,
    Pmu,
    configuration,
    configuration_body,
    data,
    frame,
    healthy,
)

CONFIGURED = configuration(Pmu())


class Decoded:
    def __init__(self, *pieces):
        self.problems = Problems()
        self.decoder = PhasorDecoder("test", self.problems)
        splitter = FrameSplitter(self.problems)
        for piece in pieces:
            for whole in splitter.feed(piece):
                self.decoder.add(whole)
        self.batches = self.decoder.take()

    @property
    def values(self):
        return np.concatenate([batch.chunk.values for batch in self.batches])

    @property
    def numbers(self):
        times_us = np.concatenate([batch.chunk.times_us for batch in self.batches])
        return list((times_us - START_US) / 20_000)


def test_a_command_is_byte_for_byte_what_a_real_client_sent():
    sent = bytes.fromhex("aa41 0012 00f1 00000000 00000000 0005 d7d0")
    assert command_frame(Command.SEND_CONFIG_2, 241, 0) == sent


@pytest.mark.parametrize("extended", [False, True])
@pytest.mark.parametrize("polar", [False, True])
@pytest.mark.parametrize("floating", [False, True])
def test_every_number_format_gives_primary_values(floating, polar, extended):
    pmu = Pmu(floating=floating, polar=polar, analogs=3)
    decoded = Decoded(configuration(pmu, extended=extended), *healthy(range(3), pmu))
    np.testing.assert_allclose(decoded.values, [HEALTHY] * 3, atol=0.005 if floating else 0.7)
    header = decoded.batches[0].header
    assert [channel.unit for channel in header.channels] == ["V", "V", "V", "A"]
    assert (header.station, header.frequency_hz, decoded.numbers) == ("north", 50, [0, 1, 2])


def test_an_integer_magnitude_is_unsigned():
    pmu = Pmu(floating=False, polar=True, step=0.2)
    assert abs(Decoded(configuration(pmu), *healthy([0], pmu)).values[0, 0]) == pytest.approx(11547)


def test_frame_3_in_fragments_gives_long_names_phases_and_the_angle_correction():
    pmu = Pmu(station="Pohjoinen sähköasema 20 kV", offset_rad=0.1)
    body = configuration_body([pmu], extended=True)
    parts = [(1, body[:30]), (2, body[30:70]), (0xFFFF, body[70:])]
    fragments = [frame(5, index.to_bytes(2) + part) for index, part in parts]
    decoded = Decoded(*fragments, *healthy([0]))
    header = decoded.batches[0].header
    assert header.station == pmu.station
    assert [channel.phase for channel in header.channels] == ["A", "B", "C", "0"]
    np.testing.assert_allclose(decoded.values[0], HEALTHY * np.exp(-0.1j), rtol=1e-6)
    with pytest.raises(SourceError):
        Decoded(fragments[0], fragments[2])


def test_several_pmus_keep_their_own_format_flags_and_contacts():
    first = Pmu(station="F1", floating=False, contacts=("", "CB") + ("",) * 14 + ("door",))
    second = Pmu(station="F2", polar=True)
    decoded = Decoded(
        configuration(first, second),
        data(first.measure(HEALTHY, words=(0b10, 0)), second.measure(HEALTHY, 0x8000)),
        data(first.measure(HEALTHY, words=(0b01, 1)), second.measure(HEALTHY), at=1),
    )
    named = [(c.name, c.circuit, c.status) for c in decoded.batches[0].header.channels[4:7]]
    assert named == [("F1 CB", "F1", True), ("F1 door", "F1", True), ("F2 VA", "F2", False)]
    assert decoded.values[:, 4:6].tolist() == [[1, 0], [0, 1]]
    assert np.isnan(decoded.values).tolist() == [[False] * 6 + [True] * 4, [False] * 10]


@pytest.mark.parametrize(
    ("status", "time_quality", "outcome"),
    [
        (0x4000, 0, "blanked"),  # PMU error
        (0x8000, 0, "blanked"),  # test mode, or absent
        (0x2000, 0, "unlocked"),  # not synchronised
        (0x1000, 0, "unlocked"),  # stamped on arrival
        (5 << 6, 0, "unlocked"),  # within 1 ms only
        (0, 0x0F, "unlocked"),  # clock failure
        (0, 7, "unlocked"),
        (4 << 6, 6, "sound"),
        (0x0802, 0, "sound"),  # a trigger
        (0, 0x10, "sound"),  # a leap second is due
    ],
)
def test_a_flagged_frame_is_blanked_or_marked(status, time_quality, outcome):
    flagged = healthy([1], status=status, time_quality=time_quality)
    decoded = Decoded(CONFIGURED, *healthy([0]), *flagged, *healthy([2]))
    unlocked = decoded.batches[0].chunk.unlocked
    assert np.isnan(decoded.values).sum(axis=1).tolist() == [0, 4 * (outcome == "blanked"), 0]
    marked = [] if unlocked is None else np.flatnonzero(unlocked.all(axis=1)).tolist()
    assert marked == [1] * (outcome == "unlocked")
    assert bool(describe(decoded.problems)) == (outcome != "sound")


@pytest.mark.parametrize("polar", [False, True])
def test_the_integer_mark_for_absent_data_becomes_nan(polar):
    pmu = Pmu(floating=False, polar=polar)
    block = bytearray(pmu.measure(HEALTHY))
    block[2:6] = b"\x80\x00\x80\x00"
    decoded = Decoded(configuration(pmu), data(block))
    assert np.isnan(decoded.values[0]).tolist() == [True, False, False, False]


def test_an_integer_channel_with_no_scale_is_nan_not_zero():
    pmu = Pmu(floating=False)
    assert np.isnan(Decoded(configuration(replace(pmu, step=0)), *healthy([0], pmu)).values).all()


@given(st.lists(st.integers(0, 700), max_size=30))
def test_frames_are_found_however_the_bytes_are_cut(cuts):
    wire = CONFIGURED + b"".join(healthy(range(10)))
    edges = [0, *sorted(cuts), len(wire)]
    decoded = Decoded(*(wire[start:end] for start, end in pairwise(edges)))
    assert (decoded.numbers, describe(decoded.problems)) == (list(range(10)), ())


@pytest.mark.parametrize("at", [0, 2, 3, 20, -1])
def test_a_damaged_byte_costs_one_frame_and_no_delay(at):
    frames = [bytearray(whole) for whole in healthy(range(4))]
    frames[2][at] ^= 0x55
    decoded = Decoded(CONFIGURED, *frames)
    assert decoded.numbers == [0, 1, 3]
    assert "right CRC" in describe(decoded.problems)[0]


@pytest.mark.parametrize(("before", "after"), [(0, 0x0400), (0x0400, 0)])
def test_frames_after_a_change_flag_wait_for_the_new_scale(before, after):
    old, new = Pmu(floating=False, step=0.5), Pmu(floating=False, step=1.0)
    frames = [configuration(old), *healthy([0], old, before), *healthy([1, 2], new, after)]
    waiting = Decoded(*frames)
    assert (waiting.numbers, waiting.decoder.needs_configuration) == ([0], True)
    decoded = Decoded(*frames, configuration(new), *healthy([3], new, after))
    np.testing.assert_allclose(decoded.values, [HEALTHY] * 4, atol=0.7)
    assert not decoded.decoder.needs_configuration


def test_an_added_channel_gives_a_new_header():
    wider = Pmu(names=("VA", "VB", "VC", "IN", "IN"))
    frames = [data(wider.measure([*HEALTHY, 1]), at=1), configuration(wider)]
    decoded = Decoded(CONFIGURED, *healthy([0]), *frames)
    assert [batch.header.channels[-1].name for batch in decoded.batches] == ["IN", "IN #2"]


def test_frames_are_sorted_and_repeats_dropped():
    assert Decoded(CONFIGURED, *healthy([0, 2, 1, 2, 0, 3])).numbers == [0, 1, 2, 3]


@pytest.mark.parametrize("wild_us", [0, START_US + 10**10, START_US - 10**10])
def test_one_wild_timestamp_is_dropped(wild_us):
    decoded = Decoded(CONFIGURED, *healthy([0]), *healthy([1], time_us=wild_us), *healthy([2]))
    assert decoded.numbers == [0, 2]
    assert describe(decoded.problems) == ("1 frames dropped: wild timestamp",)


def test_a_clock_set_to_next_year_is_believed_only_once_it_has_kept_to_it():
    next_year = round((time.time() * 1e6 - START_US) / 20_000) + 50 * 86400 * 365
    assert Decoded(CONFIGURED, *healthy([0, next_year, next_year + 1, 1])).numbers == [0, 1]
    numbers = [0, *range(next_year, next_year + 50 * 31, 50)]
    assert Decoded(CONFIGURED, *healthy(numbers)).numbers == numbers


def test_a_clock_set_back_a_few_seconds_is_followed_but_a_resend_of_them_is_dropped():
    first, pmu = healthy(range(500)), Pmu()
    assert Decoded(CONFIGURED, *first, *healthy(range(100, 500))).numbers == [*range(500)]
    again = [data(pmu.measure(HEALTHY * 1.01), at=number) for number in range(100, 110)]
    decoded = Decoded(CONFIGURED, *healthy(range(500)), *again)
    assert decoded.numbers == [*range(500), *range(100, 110)]
    assert [batch.rewound for batch in decoded.batches] == [False, True]


def test_a_clock_that_was_really_set_is_followed_without_loss():
    numbers = [0, 1, 180_000, 180_001, 5, 6]
    decoded = Decoded(CONFIGURED, *healthy(numbers))
    assert decoded.numbers == numbers
    assert [batch.rewound for batch in decoded.batches] == [False, False, True]


@pytest.mark.parametrize(
    ("refused", "cause"),
    [
        (configuration(Pmu(), rate=2000), "the limit is 1000"),
        (configuration(Pmu(names=())), "no phasors"),
        (configuration(Pmu(names=("V",) * 4097), extended=True), "the limit is 4096"),
        (frame(3, struct.pack(">IH", 1, 65535)), "shorter than"),
        (frame(3, bytes(4) + configuration_body([Pmu()])[4:]), "time base of 0"),
    ],
    ids=["rate", "empty", "channels", "short", "time base"],
)
def test_an_impossible_configuration_is_refused_with_its_cause(refused, cause):
    with pytest.raises(SourceError, match=cause):
        Decoded(refused)


@settings(max_examples=300)
@given(
    st.builds(Pmu, floating=st.booleans(), polar=st.booleans(), contacts=st.just(("CB",))),
    st.booleans(),
    st.lists(st.tuples(st.integers(0, 999), st.integers(0, 255)), max_size=6),
    st.binary(min_size=44, max_size=44),
    st.binary(max_size=40),
)
@pytest.mark.filterwarnings("error")
def test_any_content_under_a_right_crc_ends_in_a_result_or_our_error(
    pmu, extended, edits, measured, noise
):
    body = bytearray(bytes(2 * extended) + configuration_body([pmu], extended=extended))
    for at, value in edits:
        body[at % len(body)] = value
    block = measured[: len(pmu.measure(HEALTHY, words=(0,)))]
    try:
        decoded = Decoded(noise, frame(5 if extended else 3, bytes(body)), data(block), noise)
    except SourceError:
        return
    for batch in decoded.batches:
        assert batch.chunk.values.shape == (1, len(batch.header.channels))
        assert not np.isinf(batch.chunk.values).any()
