import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streams.live.batches import Problems, describe
from streams.live.sampled_values.decoder import SampleDecoder
from tests.streams.live.merging_units import START_S, asdu, frame, stream

RUN = range(3000, 9000)
FRAMES = stream(RUN)


class Decoded:
    def __init__(self, *streams, only=(), per_feed=700):
        frames = sorted((frame for frames in streams for frame in frames), key=lambda f: f[0])
        problems = Problems()
        decoder = SampleDecoder(problems, only)
        self.batches = []
        for at in range(0, len(frames), per_feed):
            self.batches += decoder.feed(frames[at : at + per_feed])
        self.prompt = sum(len(batch.chunk.values) for batch in self.batches)
        self.batches += decoder.finish()
        self.warnings = describe(problems)

    @property
    def values(self):
        return np.concatenate([batch.chunk.values for batch in self.batches])

    def numbers(self, unit=0):
        """What `stream` put in each sample's first current."""
        return np.rint(self.values[:, 8 * unit] * 1000.0)


def with_nan(numbers, missing):
    return [np.nan if number in missing else number for number in numbers]


@pytest.mark.parametrize(
    ("rate", "per_frame", "mains_hz"), [(4000, 1, 50), (4800, 2, None), (12800, 8, 50)]
)
def test_samples_run_on_through_the_counters_wrap(rate, per_frame, mains_hz):
    numbers = range(rate // 2, 2 * rate + 80)
    decoded = Decoded(stream(numbers, rate=rate, per_frame=per_frame))
    first = decoded.batches[0]
    assert (first.chunk.start_us, first.chunk.rate_hz) == (START_S * 10**6 + 500_000, rate)
    assert (first.header.frequency_hz, decoded.warnings) == (mains_hz, ())
    np.testing.assert_array_equal(decoded.numbers(), numbers)
    assert decoded.prompt > len(numbers) - 0.03 * rate


def test_counts_are_milliamperes_and_tens_of_millivolts():
    decoded = Decoded(stream(range(100), counts=lambda _: [1500, -2, 0, 7, 1154700, -1, 0, 3]))
    np.testing.assert_allclose(decoded.values[0], [1.5, -0.002, 0, 0.007, 11547, -0.01, 0, 0.03])


@pytest.mark.parametrize(("rate", "per_frame"), [(4000, 1), (4800, 1), (14400, 6), (15360, 8)])
def test_a_capture_too_short_to_wrap_gets_its_rate_from_the_arrivals(rate, per_frame):
    decoded = Decoded(stream(range(960), rate=rate, per_frame=per_frame))
    assert decoded.batches[0].chunk.rate_hz == rate


def test_lost_frames_become_nan_even_at_the_wrap():
    lost = {3500, *range(3990, 4010)}
    decoded = Decoded(stream(number for number in RUN if number not in lost))
    np.testing.assert_array_equal(decoded.numbers(), with_nan(RUN, lost))
    assert decoded.warnings == ("21 samples of MU01 missing",)


def test_a_gap_of_whole_seconds_is_seen_though_the_counter_runs_on():
    decoded = Decoded(FRAMES, stream(range(21_000, 21_100)))
    assert START_S * 10**6 + 5_250_000 in [batch.chunk.start_us for batch in decoded.batches]
    assert np.isfinite(decoded.values).all()
    assert decoded.warnings == ("1 gaps in the sampled values",)


def test_doubled_and_reordered_frames_give_each_sample_once():
    early = stream(RUN[::2], delay_s=0.001)
    decoded = Decoded(early, stream(RUN, delay_s=0.004))
    np.testing.assert_array_equal(decoded.numbers(), RUN)


def test_a_receivers_clock_half_a_second_off_does_not_tear_the_stream():
    jittery = [(at + 0.4988 + 0.0001 * (-1) ** n, data) for n, (at, data) in enumerate(FRAMES)]
    np.testing.assert_array_equal(Decoded(jittery).numbers(), RUN)


def test_a_receivers_clock_set_back_starts_afresh():
    decoder = SampleDecoder(Problems())
    decoder.feed(FRAMES)
    batches = decoder.feed(stream(range(9000, 10_000), delay_s=-3600))
    assert [batch.rewound for batch in batches] == [False, True]
    assert batches[1].chunk.start_us == (START_S - 3600) * 10**6 + 2_250_000


@pytest.mark.parametrize(
    ("quality", "usable"), [(1, False), (2, False), (3, False), (0x800, False), (0x2000, True)]
)
def test_a_value_flagged_invalid_or_test_becomes_nan(quality, usable):
    decoded = Decoded(stream(range(100), qualities=(0, quality, 0, 0, 0, 0, 0, 0)))
    assert np.isfinite(decoded.values[0]).tolist() == [True, usable] + [True] * 6


def test_units_stand_side_by_side_and_a_silent_one_does_not_stall_the_rest():
    decoded = Decoded(FRAMES, stream(range(3000, 5000), sv_id="feeder 2", delay_s=0.003))
    assert {batch.header.channels[8].name for batch in decoded.batches} == {"feeder 2 IA"}
    np.testing.assert_array_equal(decoded.numbers(0), RUN)
    np.testing.assert_array_equal(decoded.numbers(1), with_nan(RUN, range(5000, 9000)))
    assert decoded.prompt >= len(RUN) - 1001


def test_only_the_chosen_units_are_taken():
    decoded = Decoded(FRAMES, stream(RUN, sv_id="MU02"), only=["MU02"])
    assert {channel.circuit for channel in decoded.batches[0].header.channels} == {"MU02"}


@pytest.mark.parametrize("clock", [0, 1])
def test_a_unit_that_leaves_the_common_clock_is_blanked(clock):
    second = stream(RUN[:3000], sv_id="MU02") + stream(RUN[3000:], sv_id="MU02", clock=clock)
    decoded = Decoded(FRAMES, second)
    np.testing.assert_array_equal(decoded.numbers(0), RUN)
    np.testing.assert_array_equal(decoded.numbers(1), with_nan(RUN, RUN[3000:]))


def test_a_lone_unit_needs_no_clock_but_that_is_said():
    decoded = Decoded(stream(RUN, clock=0))
    np.testing.assert_array_equal(decoded.numbers(), RUN)
    assert decoded.warnings == ("6000 samples of MU01 kept though not synchronised",)


def test_the_counters_jump_on_regaining_the_clock_is_blanked():
    regained = stream(range(8970, 14_000), delay_s=0.0012 + 30 / 4000)
    decoded = Decoded(stream(RUN, clock=0), regained)
    expected = with_nan(range(3000, 14_000), range(9000, 12_970))
    np.testing.assert_array_equal(decoded.numbers(), expected)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda n: frame(asdu(n, [0] * 8), simulated=True), "simulated"),
        (lambda n: frame(asdu(n, [0] * 6)), "not the 9-2LE data set"),
        (lambda n: frame(asdu(n, [0] * 8))[:-9], "cut short"),
        (lambda n: frame(asdu(n % 80, [0] * 8)), "no standard rate"),
    ],
)
def test_frames_that_cannot_be_used_are_counted_with_the_cause(make, cause):
    decoded = Decoded([(START_S + n / 4000, make(n)) for n in range(200)])
    [warning] = decoded.warnings
    assert not decoded.batches
    assert warning.startswith("200 ")
    assert cause in warning


def test_units_past_the_limit_are_left_out():
    decoded = Decoded(*(stream(range(9), sv_id=f"MU{n}") for n in range(65)))
    assert decoded.values.shape == (9, 64 * 8)
    assert decoded.warnings == ("9 samples skipped: the limit is 64 merging units",)


@settings(max_examples=200)
@given(
    st.lists(st.tuples(st.integers(0, 39), st.integers(0, 45), st.integers(0, 255)), max_size=12),
    st.lists(st.tuples(st.floats(0, 2**32), st.binary(max_size=30)), max_size=3),
    st.lists(st.tuples(st.floats(0, 2**32), st.sampled_from(FRAMES[:9])), max_size=2),
)
@pytest.mark.filterwarnings("error")
def test_damaged_frames_end_in_well_formed_batches(edits, noise, mistimed):
    frames = [(at, bytearray(data)) for at, data in FRAMES[980:1020]]
    for number, at, value in edits:
        frames[number][1][at] = value
    damaged = [(at, bytes(data)) for at, data in frames]
    for batch in Decoded(damaged, noise, [(at, f[1]) for at, f in mistimed], per_feed=7).batches:
        assert batch.chunk.values.shape[1] == len(batch.header.channels)
        assert 0 < len(batch.chunk.values) < 20_000
