import pytest

from tests.processors.monitoring.bench import HOUR, Bench, statuses


def humming(duration_s):
    bench = Bench(duration_s)
    bench.harmonics_a[:] = 0.01
    return bench


def test_harmonics_rising_on_one_feeder_raise_an_alert_that_clears_after_them():
    bench = humming(8.5 * HOUR)
    bench.harmonics_a[bench.during(HOUR, 2 * HOUR), 2] = 0.06
    results = bench.run(bench.frames(sampled=True))
    assert statuses(results, "rising_distortion") == ["raised", "cleared"]
    assert {alert.feeder for alert in results.alerts} == {"F3"}


@pytest.mark.parametrize(("feeders", "end_s"), [(slice(None), 2 * HOUR), (2, HOUR + 300)])
def test_a_rise_on_every_feeder_or_a_brief_one_raises_nothing(feeders, end_s):
    bench = humming(2 * HOUR)
    bench.harmonics_a[bench.during(HOUR, end_s), feeders] = 0.06
    assert not bench.run(bench.frames(sampled=True)).alerts


def test_snapshots_among_phasors_are_enough():
    bench = humming(3 * HOUR)
    bench.harmonics_a[bench.during(2 * HOUR), 0] = 0.06
    bench.harmonics_a[bench.t % 900 > 0] = float("nan")
    assert statuses(bench.run(), "rising_distortion") == ["raised"]
