from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processors.blocks import Channel, Role, SampleBlock
from processors.state import encode_state
from streams.kafka.alignment.timeline import MAX_SOURCES, MAX_WAITING_BYTES
from tests.streams.kafka.alignment.bench import Bench
from tests.streams.kafka.blocks import CHANNELS, NOW_US, by_feeder, phasors, rows, samples, shifted

both_kinds = pytest.mark.parametrize("make", [samples, phasors])


def stream(make, seconds, without=lambda second, feeder: False):
    return [
        part
        for second in seconds
        for feeder, part in by_feeder(make(second)).items()
        if not without(second, feeder)
    ]


def blanked(block, column):
    block.values[:, column] = np.nan
    return block


@both_kinds
@given(random=st.randoms(use_true_random=False))
def test_cut_shuffled_and_repeated_messages_with_restarts_give_the_original(make, random):
    messages = []
    for second in range(9):
        for part in by_feeder(make(second)).values():
            cut = random.randrange(1, len(part.values))
            for piece in (rows(part, 0, cut), rows(part, cut, None)):
                copies = random.choice([1, 1, 2])
                messages += [(second + random.uniform(0, 1.9), piece) for _ in range(copies)]
    bench, restart_at = Bench(), random.randrange(len(messages))
    for n, (_, piece) in enumerate(sorted(messages, key=lambda message: message[0])):
        if n == restart_at:
            bench.restart()
        bench.send(piece)
    bench.flush().assert_gave([make(second) for second in range(9)])
    assert {block.channels for block in bench.blocks} == {CHANNELS}
    assert not bench.reasons
    assert not bench.troubles


@both_kinds
def test_a_second_goes_on_as_soon_as_its_last_feeder_is_in(make):
    *most, last = stream(make, range(6))
    bench = Bench().send(*most)
    bench.assert_gave([make(second) for second in range(5)])
    bench.send(last).assert_gave([make(second) for second in range(6)])


@both_kinds
def test_a_missing_block_becomes_nan_and_counts_as_late_when_it_comes(make):
    bench = Bench().send(*stream(make, range(20), without=lambda *place: place == (6, "F2")))
    bench.send(by_feeder(make(6))["F2"], by_feeder(make(7))["F2"])
    bench.assert_gave([blanked(make(s), 4) if s == 6 else make(s) for s in range(20)])
    assert (bench.tally("F2").late, bench.tally("F2").repeated) == (1, 1)
    assert bench.tally("F2").completeness_percent == pytest.approx(95)
    assert bench.tally("F1").completeness_percent == 100
    assert not bench.troubles


@both_kinds
def test_a_silent_feeder_is_named_holds_no_one_up_and_is_taken_back(make):
    bench = Bench().send(*stream(make, range(30), lambda s, feeder: s >= 5 and feeder == "F3"))
    bench.assert_gave([blanked(make(s), 5) if s >= 5 else make(s) for s in range(30)])
    assert [trouble.feeder for trouble in bench.troubles] == ["F3"]
    bench.send(*stream(make, range(30, 33)))
    np.testing.assert_array_equal(bench.blocks[-1].values, make(32).values)


@both_kinds
@pytest.mark.parametrize("gap_s", [1, 40, 400_000])
def test_a_gap_in_every_stream_loses_nothing_and_blames_no_clock(make, gap_s):
    seconds = [*range(-500_000, -499_994), *range(-499_994 + gap_s, -499_985 + gap_s)]
    bench = Bench().send(*stream(make, seconds))
    bench.assert_gave([make(second) for second in seconds])
    assert not bench.troubles
    assert bench.tally("F1").completeness_percent == pytest.approx(1500 / (15 + gap_s), rel=0.01)


def test_single_frames_ten_seconds_apart_are_merged_without_waiting():
    frames = [rows(phasors(second), 0, 1) for second in range(0, 100, 10)]
    Bench().send(*(part for f in frames for part in by_feeder(f).values())).assert_gave(frames)


@pytest.mark.parametrize(("make", "skew_us"), [(samples, 3000), (phasors, 400)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_device_stamping_slightly_off_lands_on_the_voltages_instants(make, skew_us, sign):
    parts = [
        shifted(part, sign * skew_us) if part.channels[0].feeder == "F1" else part
        for part in stream(make, range(8))
    ]
    Bench().send(*parts).assert_gave([make(second) for second in range(8)])


def test_devices_that_each_send_the_busbars_voltages_share_their_columns():
    def device(block, column):
        columns = [0, 1, 2, column]
        channels = tuple(CHANNELS[n] for n in columns)
        return replace(block, channels=channels, values=block.values[:, columns])

    bench = Bench().send(*(device(phasors(s), column) for s in range(6) for column in (5, 3, 4)))
    bench.assert_gave([phasors(second) for second in range(6)])


def test_a_feeder_at_another_rate_is_set_aside_and_the_rest_go_on():
    bench = Bench()
    for second in range(8):
        parts = by_feeder(samples(second)) | {"F1": by_feeder(samples(second, 100))["F1"]}
        bench.send(*reversed(parts.values()))
    bench.flush().assert_gave([blanked(samples(second), 3) for second in range(8)])
    assert bench.reasons == ["wrong rate: 100 Hz, unlike the rest of the busbar"] * 8


def test_a_whole_busbar_may_change_its_rate():
    blocks = [samples(0, 200), samples(1, 200), samples(2, 40), samples(3, 1000)]
    Bench().send(*blocks).flush().assert_gave(blocks)


def test_a_reconfigured_device_leaves_no_silent_ghost_behind():
    def with_breaker(block):
        channels = (*CHANNELS, Channel(Role.BREAKER, "F1"))
        return replace(block, channels=channels, values=np.pad(block.values, [(0, 0), (0, 1)]))

    blocks = [with_breaker(samples(0)), *map(samples, range(1, 30))]
    bench = Bench().send(*blocks)
    assert [block.channels for block in bench.blocks] == [block.channels for block in blocks]
    assert not bench.troubles


def test_nan_and_infinite_samples_pass_as_missing_and_are_counted():
    block = samples(0)
    block.values[:7, 3], block.values[7:14, 3] = np.nan, np.inf
    bench = Bench().send(block).flush()
    assert np.isnan(bench.blocks[0].values).sum() == 14
    assert bench.tally("F1").completeness_percent == pytest.approx(80)


def test_a_flood_within_the_waiting_time_stays_within_the_memory_limit():
    bench, values = Bench(), np.zeros((40_000, 6), np.float32)
    for n in range(40):
        bench.send(SampleBlock(NOW_US + n * 41_000, 1e6, CHANNELS, values))
        assert bench.aligner.timeline.waiting_bytes <= MAX_WAITING_BYTES
    assert sum(len(block.values) for block in bench.flush().blocks) == 40 * 40_000


def test_endless_new_channel_lists_are_refused():
    one = by_feeder(samples(0))["F1"]
    parts = [replace(one, channels=(Channel(Role.IR, f"F{n}"),)) for n in range(MAX_SOURCES + 2)]
    assert [reason[:16] for reason in Bench().send(*parts).reasons] == ["too many sources"] * 2


def test_state_does_not_grow_once_two_hours_are_remembered():
    bench, sizes = Bench(), []
    for second in range(0, 30_000, 10):
        bench.send(rows(phasors(second - 40_000), 0, 1))
        if second % 500 == 0:
            sizes.append(len(encode_state(bench.aligner, 1)))
    assert max(sizes[30:]) <= 1.1 * max(sizes[:30]) < 12_000
