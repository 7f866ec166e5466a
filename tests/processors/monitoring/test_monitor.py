"""The monitor as a whole: cuts, restarts, bounded state and the reference logs."""

import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processors.monitoring.monitor import Monitor, MonitorState
from processors.results import Results
from processors.site import Substation
from processors.state import decode_state, encode_state
from tests.processors.monitoring.bench import DAY, FEEDERS, HOUR, Bench, column, raised, strike


@cache
def eventful():
    bench = Bench(3 * HOUR, "compensated")
    bench.harmonics_a[:] = 0.01
    bench.neutral_s += 150e-6j * np.clip((bench.t - 400) / 90, 0, 1)
    bench.switch("F1", 60e-6, 5e-6j, bench.during(900, 2000))
    bench.creep("F2", "B", 600, halving_s=1200)
    frames = bench.fault("F3", "A", 80, bench.during(1500, 1530)).frames()
    frames.residual_a[500:530, 3] = np.nan
    return bench, frames, bench.run(frames)


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(1, 1079), st.booleans()), max_size=25))
def test_results_depend_neither_on_cuts_nor_on_restarts_nor_on_repeated_frames(cuts):
    bench, frames, whole = eventful()
    state, results = MonitorState(), Results()
    monitor, start = Monitor(bench.substation, state), 0
    for stop, restart in [*sorted(cuts), (1080, True)]:
        results.extend(monitor.advance(frames.cut(slice(max(start - 3, 0), stop))))
        start = stop
        if restart:
            state = decode_state(encode_state(state, 1), MonitorState, 1)
            monitor = Monitor(bench.substation, state)
    results.extend(monitor.end_recording())
    assert len({alert.rule for alert in whole.alerts}) >= 3
    assert (results.alerts, results.events) == (whole.alerts, whole.events)
    for table, name in (("insulation", "conductance_s"), ("condition", "detuning_percent")):
        np.testing.assert_array_equal(column(results, table, name), column(whole, table, name))


def test_state_does_not_grow_from_one_day_to_thirty():
    # The first and last day in full, and a minute of each hour between.
    times_s = np.arange(0, 30 * DAY, 10)
    bench = Bench(0, times_s=times_s[(abs(times_s - 15 * DAY) > 14 * DAY) | (times_s % HOUR < 60)])
    bench.fault("F1", "A", 150e3, bench.during(HOUR))
    for section in range(1, 7):
        bench.switch("F2", 20e-6, 3e-6j * section, bench.t % (section * 2 * HOUR) > section * HOUR)
    frames, state, sizes = bench.frames(), MonitorState(), []
    monitor = Monitor(bench.substation, state)
    for day in range(30):
        monitor.advance(frames.cut(bench.during(day * DAY, (day + 1) * DAY)))
        for hour in range(0, 24, 2):
            monitor.observe(strike(day * DAY + hour * HOUR, arcing=True, strikes=3))
        sizes.append(len(encode_state(state, 1)))
    assert max(sizes) < 1.1 * sizes[0]


def test_feeders_may_come_and_go_within_a_minute():
    bench = Bench(1800)
    frames, monitor = bench.fault("F2", "A", 40e3, bench.during(900)).frames(), bench.monitor()
    results = Results()
    for start in range(0, 180, 4):
        part, columns = frames.cut(slice(start, start + 4)), [[0, 1, 2, 3], [3, 1]][start % 8 // 4]
        names = ("residual_a", "load_a", "residual_harmonics_a")
        narrowed = {name: getattr(part, name)[:, columns] for name in names}
        part = replace(part, feeders=tuple(FEEDERS[k] for k in columns), instants=None, **narrowed)
        results.extend(monitor.advance(part))
    assert [alert.feeder for alert in raised(results, "incipient_fault")] == ["F2"]


def test_every_reference_log_is_judged_rightly(shared):
    command = f"{sys.executable} -m zeroseq"
    score = [sys.executable, shared / "score.py", shared / "cases/trends", "--command", command]
    run = subprocess.run([*score, "--min", "100"], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.filterwarnings("error")
@given(st.integers(0, 2**32), st.sampled_from(["isolated", "compensated"]), st.booleans())
def test_wild_values_never_crash_the_monitor_or_spoil_its_state(seed, earthing, bare):
    rng, bench = np.random.default_rng(seed), Bench(900, earthing)
    frames = bench.frames(noise_a=rng.choice([0, 0.0015]))
    for _ in range(6):
        values = getattr(frames, rng.choice(["u1_v", "u2_v", "u0_v", "residual_a", "load_a"]))
        start = rng.integers(90) * rng.integers(2)
        values[start : start + rng.integers(1, 40)] *= rng.choice(
            [0, np.nan, -1, 1e-9, 50, 500, 1e9]
        )
    state = MonitorState()
    monitor = Monitor(Substation(id="bare") if bare else bench.substation, state)
    results = monitor.advance(replace(frames, u0_peak_v=abs(frames.u0_v)))
    assert not any(np.isinf(rows.values).any() for rows in results.readings)
    assert all(np.isfinite(value) for value in monitor.admittances_siemens().values())
    assert decode_state(encode_state(state, 1), MonitorState, 1).last_us == frames.times_us[-1]
