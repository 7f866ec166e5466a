from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processors.blocks import Channel, EndOfRecording, PhasorBlock, Role
from processors.busbar import BusbarProcessor
from processors.errors import StateError
from processors.events import EventKind
from processors.readings import Table
from processors.results import Results
from processors.site import Substation
from streams.simulator import (
    EarthFault,
    History,
    Recording,
    StandingFault,
    random_case,
    random_network,
)
from tests.processors.runs import (
    VOLTAGES,
    earth_faults,
    final_events,
    piece,
    rows,
    run,
    three_phase,
)

NETWORK = random_network(5, feeders=3, earthing="compensated")


@cache
def source(name):
    if name == "phasors":
        fault = StandingFault(start_s=3600, feeder="F1", phase="B", initial_ohm=1e5)
        blocks = list(History(NETWORK, [fault], duration_s=7200).blocks())
        times_us, values = (
            np.concatenate([getattr(b, a) for b in blocks]) for a in ("times_us", "values")
        )
        block = replace(blocks[0], times_us=times_us, values=values)
    else:
        block = random_case(5, name, network=NETWORK, rate_hz=2000, duration_s=3.0).block()
    return block, comparable(run(NETWORK.nameplate, [block]))


def comparable(results):
    """Everything in the results, with rows keyed by what a store would key them by."""
    readings = {
        (r.table, r.aggregated, int(time_us)): values.tobytes()
        for r in results.readings
        for time_us, values in zip(r.times_us, r.values, strict=True)
    }
    waveforms = [
        (w.event_id, w.block.start_us, w.block.values.tobytes()) for w in results.waveforms
    ]
    return results.events, results.alerts, readings, waveforms


SOURCES = ["restriking", "high_resistance", "high_speed_reclosure", "phasors"]
CUTS = st.lists(st.floats(0, 1), max_size=12)


def pieces(block, cuts):
    edges = sorted({0, len(block.values), *(int(cut * len(block.values)) for cut in cuts)})
    return [piece(block, first, stop) for first, stop in pairwise(edges)]


@pytest.mark.parametrize("name", SOURCES)
@settings(max_examples=10)
@given(cuts=CUTS)
def test_results_do_not_depend_on_how_the_data_is_cut(name, cuts):
    block, whole = source(name)

    assert whole[0] or whole[1]
    assert comparable(run(NETWORK.nameplate, pieces(block, cuts))) == whole


@pytest.mark.parametrize("name", SOURCES)
@settings(max_examples=10)
@given(cuts=CUTS)
def test_results_do_not_depend_on_saving_and_restoring(name, cuts):
    block, whole = source(name)
    state, results = None, Results()
    for item in (*pieces(block, cuts), EndOfRecording()):
        processor = BusbarProcessor(NETWORK.nameplate, state)
        results.extend(processor.process(item))
        state = processor.save()

    assert comparable(results) == whole


def test_blocks_of_seven_samples_give_the_same():
    block, whole = source("restriking")
    tiny = [piece(block, first, first + 7) for first in range(0, len(block.values), 7)]

    assert comparable(run(NETWORK.nameplate, tiny)) == whole


def test_state_stays_bounded_through_a_long_fault():
    fault = EarthFault(start_s=0.5, feeder="F1", phase="A", resistance_ohm=300)
    processor, sizes = BusbarProcessor(NETWORK.nameplate), []
    for block in Recording(NETWORK, [fault], duration_s=24, rate_hz=2000).blocks():
        processor.process(block)
        sizes.append(len(processor.save()))
    (event,) = processor.process(EndOfRecording()).events

    assert max(sizes[12:]) < 1.05 * max(sizes[:12])
    assert event.duration_s == pytest.approx(23.5, abs=0.05)
    assert len(event.resistance_track) <= 200


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda s: b"\x09" + s[1:], "version 9"),
        (lambda s: s[:-20], "damaged"),
        (lambda s: b"", "none"),
    ],
)
def test_state_that_cannot_be_read_is_refused(damage, cause):
    state = BusbarProcessor(NETWORK.nameplate).save()

    with pytest.raises(StateError, match=cause):
        BusbarProcessor(NETWORK.nameplate, damage(state))


def test_a_gap_in_healthy_data_is_no_event():
    block = Recording(NETWORK, duration_s=3.0).block()

    assert run(NETWORK.nameplate, [piece(block, 0, 7000), piece(block, 7777, None)]).events == []


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_missing_samples_do_not_spoil_a_diagnosis(bad):
    recording = random_case(5, "resistive", network=NETWORK, resistance_ohm=2000)
    block = recording.block()
    block.values[[900, 3000, 4100]] = bad
    healthy = next(f for f in NETWORK.feeders if f != recording.truth[0].feeder)
    block.values[:, [channel.feeder == healthy for channel in block.channels]] = bad

    (event,) = final_events(run(NETWORK.nameplate, [block]))

    assert (event.feeder, event.phase) == (recording.truth[0].feeder, recording.truth[0].phase)
    assert event.resistance_ohm == pytest.approx(2000, rel=0.1)


@settings(max_examples=60)
@given(
    seed=st.integers(0, 1000),
    length=st.integers(1, 2500),
    junk=st.lists(st.sampled_from([0.0, 1e-12, 1e3, 1e9, np.nan]), max_size=4),
)
def test_mangled_samples_give_finite_results_and_never_an_exception(seed, length, junk):
    rng = np.random.default_rng(seed)
    block, _ = source(SOURCES[seed % 3])
    start = int(rng.integers(0, 1500))
    values = block.values[start : start + length].copy()
    for level in junk:
        stretch = slice(*sorted(rng.integers(0, length + 1, 2)))
        columns = rng.random(values.shape[1]) < rng.random()
        values[stretch, columns] = level * rng.normal(size=values[stretch, columns].shape)

    for event in run(NETWORK.nameplate, [replace(block, values=values)]).events:
        assert earth_faults([event]) == [] or event.duration_s >= 0
        assert "nan" not in repr(event).replace("dominan", "").replace("resonan", "")


def test_ten_minute_rows_are_the_mean_of_their_seconds():
    times_us = np.arange(0, 1200, 5) * 10**6
    size_v = np.where(times_us < 300 * 10**6, 10_000, 12_000)
    values = size_v[:, None] * np.exp(-2j * np.pi * np.arange(3) / 3)
    results = run(Substation(id="s"), [PhasorBlock(times_us, VOLTAGES, values.astype("c8"))])

    assert len(rows(results, Table.BUSBAR, "u1_v")) == 240
    assert rows(results, Table.BUSBAR, "u1_v", aggregated=True)[:, 0] == pytest.approx([11e3, 12e3])


def test_fast_phasors_give_a_row_a_second_with_the_frequency():
    times_us = np.arange(0, 3_000_000, 20_000)
    angle = 2 * np.pi * (-0.3 * times_us[:, None] / 1e6 - np.arange(3) / 3)
    block = PhasorBlock(times_us, VOLTAGES, (11_547 * np.exp(1j * angle)).astype("c8"))

    results = run(Substation(id="s", frequency_hz=50), [block])

    assert rows(results, Table.BUSBAR, "frequency_hz")[:, 0] == pytest.approx([49.7] * 3, abs=1e-3)


def test_a_breaker_is_seen_in_phasors_by_its_current():
    channels = (*VOLTAGES, *(Channel(role, "F1") for role in (Role.IA, Role.IB, Role.IC)))
    values = np.tile(np.exp(-2j * np.pi * np.arange(3) / 3), (30, 2)) * np.repeat([11e3, 40], 3)
    values[10:20, 3:] = 0
    block = PhasorBlock(np.arange(30) * 10**6, channels, values.astype("c8"))

    events = run(Substation(id="s"), [block]).events

    assert [(e.kind, e.start_us // 10**6) for e in events] == [
        (EventKind.BREAKER_OPENED, 10),
        (EventKind.BREAKER_CLOSED, 20),
    ]


def test_samples_too_slow_for_the_mains_are_passed_over():
    assert not run(Substation(id="s"), [three_phase(50, rate_hz=120, seconds=5)])
