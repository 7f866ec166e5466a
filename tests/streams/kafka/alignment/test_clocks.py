import pytest

from processors.blocks import ClockSetBack, EndOfRecording, PhasorBlock
from processors.units import HOUR_US, SECOND_US
from tests.streams.kafka.alignment.bench import Bench
from tests.streams.kafka.blocks import (
    NOW_US,
    by_feeder,
    joined,
    phasors,
    samples,
    shifted,
)

YEAR_US = 8766 * HOUR_US
ERRORS_US = {
    "1970": -NOW_US,
    "twenty years back": -20 * YEAR_US,
    "a minute ahead": 60 * SECOND_US,
    "two hours ahead": 2 * HOUR_US,
    "next year": YEAR_US,
}
each_error = pytest.mark.parametrize("error_us", ERRORS_US.values(), ids=ERRORS_US)


def play(make, seconds, errors_us, *, age_us=0):
    """F2 speaks first each second. `errors_us(second, feeder)` is how wrong a clock is."""
    bench = Bench()
    for second in seconds:
        bench.now_us = NOW_US + age_us + (second + 1) * SECOND_US
        parts = by_feeder(make(second))
        for feeder in ("F2", "bus", "F1", "F3"):
            bench.send(shifted(parts[feeder], errors_us(second, feeder)))
    return bench.flush()


def assert_voltages_whole(bench, make, seconds):
    (times_us, values), (wanted_us, wanted) = joined(bench.blocks), joined([*map(make, seconds)])
    assert times_us.tolist() == wanted_us.tolist()
    assert (values[:, :3] == wanted[:, :3]).all()


@each_error
@pytest.mark.parametrize("make", [samples, phasors])
@pytest.mark.parametrize("age_us", [0, 3 * YEAR_US], ids=["live", "old data"])
def test_a_device_whose_clock_goes_wild_is_named_and_the_others_lose_nothing(
    make, error_us, age_us
):
    bench = play(make, range(20), lambda s, f: error_us * (f == "F2" and s >= 8), age_us=age_us)
    assert_voltages_whole(bench, make, range(20))
    assert len(bench.reasons) == 12
    assert all(reason.startswith("wild clock") for reason in bench.reasons)
    assert {trouble.feeder for trouble in bench.troubles} == {"F2"}
    assert all(0 <= trouble.time_us - NOW_US <= 20 * SECOND_US for trouble in bench.troubles)


@each_error
@pytest.mark.parametrize("age_us", [0, 3 * YEAR_US], ids=["live", "old data"])
@pytest.mark.parametrize("wild", ["F2", "F1"], ids=["heard first", "heard later"])
def test_a_device_that_is_wild_from_the_start_does_not_set_the_time(wild, error_us, age_us):
    bench = play(samples, range(12), lambda _, feeder: error_us * (feeder == wild), age_us=age_us)
    assert_voltages_whole(bench, samples, range(12))
    assert {trouble.feeder for trouble in bench.troubles} == {wild}


@each_error
def test_one_wild_stamp_on_the_whole_busbar_costs_only_that_block(error_us):
    bench = play(samples, range(16), lambda second, _: error_us * (second == 8))
    bench.assert_gave([samples(second) for second in range(16) if second != 8])
    assert len(bench.reasons) == 4


def test_a_wild_frame_within_a_batch_costs_only_that_frame():
    blocks = [phasors(second) for second in range(10)]
    blocks[5].times_us[-1] += YEAR_US
    bench = Bench().send(*blocks).flush()
    assert len(joined(bench.blocks)[0]) == 49
    assert len(bench.reasons) == 1


def test_a_busbar_that_ran_ahead_is_followed_back_when_its_clock_is_set_right():
    bench = play(samples, range(16), lambda second, _: 2 * HOUR_US * (second < 8))
    after_the_break = bench.inputs[bench.inputs.index(ClockSetBack()) + 1 :]
    assert joined(after_the_break)[0].tolist() == joined([*map(samples, range(8, 16))])[0].tolist()


@each_error
def test_recorded_history_is_taken_at_any_date(error_us):
    blocks = [shifted(samples(second), error_us) for second in (0, 1, 5000, 5001)]
    bench = Bench().send(*blocks, EndOfRecording(), id=1, recorded=True)
    bench.assert_gave(blocks)
    assert not bench.troubles


def test_a_simulation_may_run_on_into_the_future():
    blocks = [samples(second) for second in range(86_390, 86_410)]
    Bench().send(*blocks).assert_gave(blocks)


def steady(bench, seconds, *, error_us=0):
    for second in seconds:
        bench.now_us = NOW_US + (second + 1) * SECOND_US
        block = shifted(phasors(second), error_us)
        bench.send(*by_feeder(block).values())
    return bench


@pytest.mark.parametrize("back_s", [5, 50, 500, 3600, 40_000])
def test_a_whole_busbar_set_back_is_followed_and_loses_nothing(back_s):
    bench = steady(steady(Bench(), range(700)), range(700, 740), error_us=-back_s * SECOND_US)
    after = bench.inputs[bench.inputs.index(ClockSetBack()) + 1 :]
    times_us, values = joined([item for item in after if isinstance(item, PhasorBlock)])
    wanted_us, wanted = joined([*map(phasors, range(700, 740))])
    assert (times_us.tolist(), values.tolist()) == (
        (wanted_us - back_s * 10**6).tolist(),
        wanted.tolist(),
    )


@pytest.mark.parametrize("resent", [range(700), range(100, 700), range(305, 312), range(690, 700)])
def test_a_stretch_that_is_sent_again_is_no_clock_step(resent):
    bench = steady(Bench(), range(700))
    bench.send(*(part for second in resent for part in by_feeder(phasors(second)).values()))
    steady(bench.flush(), range(700, 710)).assert_gave([*map(phasors, range(710))])
    assert (bench.tally("F1").repeated, bench.troubles) == (len(resent), [])


def test_a_step_back_too_short_to_follow_is_told_of():
    bench = steady(steady(Bench(), range(20)), range(20, 30), error_us=-2 * SECOND_US)
    (trouble,) = bench.troubles
    assert (trouble.lasting, ClockSetBack() in bench.inputs) == (True, False)


def test_a_recording_between_live_blocks_leaves_their_timeline_alone():
    bench, record = steady(Bench(), range(8)), shifted(samples(0), 10 * YEAR_US)
    bench.send(record, id=5, recorded=True)
    steady(bench, range(8, 12)).send(EndOfRecording(), id=5, recorded=True)
    live = [block for block in steady(bench, range(12, 16)).blocks if not block.recorded]
    assert joined(live)[0].tolist() == joined([*map(phasors, range(16))])[0].tolist()
    assert (len(bench.blocks) - len(live), bench.ends, bench.troubles) == (1, 1, [])
