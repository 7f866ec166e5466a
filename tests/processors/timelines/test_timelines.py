"""Live blocks and recordings, given straight to a processor as a user's program would."""

import math
from dataclasses import replace

import numpy as np
import pytest

from processors.blocks import EndOfRecording, PhasorBlock
from processors.busbar import BusbarProcessor
from processors.results import Results
from processors.units import DAY_S, HOUR_S, SECOND_US
from streams.simulator import EarthFault, Recording
from tests.processors.runs import earth_faults, piece
from tests.streams.mishaps.runners import NETWORK, NORTH, SOLID_OHM, START_US, frames, relay_record

END = EndOfRecording()
FAINT_OHM = 3000.0


def log(first_s, seconds, faulted=(), *, recorded=False):
    """`faulted` counts from the log's own start."""
    healthy, rows = frames(math.inf), np.arange(seconds)
    on = np.isin(rows, faulted)[:, None]
    values = np.where(on, frames(SOLID_OHM).values[rows], healthy.values[rows])
    return PhasorBlock(START_US + (first_s + rows) * SECOND_US, healthy.channels, values, recorded)


def record(start_s, **fault):
    return relay_record(START_US + start_s * SECOND_US, **fault)


def run(*items):
    """With a save and restore after every input."""
    results, state = Results(), None
    for item in items:
        processor = BusbarProcessor(NORTH, state)
        results.extend(processor.process(item))
        state = processor.save()
    return results


def faults(results):
    gone = {event.id for event in results.withdrawn}
    return earth_faults({e.id: e for e in results.events if e.id not in gone}.values())


def reports(results, rule="sustained_fault"):
    return [alert.status for alert in results.alerts if alert.rule == rule]


def test_a_record_that_comes_ahead_of_the_live_stream_is_withdrawn_into_its_event():
    results = run(log(0, 30), record(31), END, log(30, 90, range(2, 40)))
    (fault,) = faults(results)
    assert (fault.duration_s, len(results.withdrawn)) == (38, 1)
    assert fault.findings
    assert fault.id in {waveform.event_id for waveform in results.waveforms}
    assert reports(results) == ["raised", "cleared"]


def test_a_recorded_flashover_on_top_of_a_faint_live_fault_stays_its_own_event():
    faint = replace(log(30, 60), values=frames(FAINT_OHM).values[:60])
    results = run(log(0, 30), faint, record(60, lasts_s=0.1, feeder="F1"), END)
    assert [fault.feeder for fault in faults(results)] == ["F2", "F1"]


def test_a_record_of_a_fault_that_live_samples_diagnosed_adds_no_event():
    fault = EarthFault(
        start_s=1.5, feeder="F2", phase="B", resistance_ohm=SOLID_OHM, duration_s=0.1
    )
    live = Recording(NETWORK, [fault], duration_s=6, rate_hz=2000, start_us=START_US).block()
    alone, beside = run(live, END), run(live, record(1, lasts_s=0.1), END, END)
    assert faults(beside) == faults(alone) != []


@pytest.mark.parametrize("live", [True, False])
def test_a_phasor_log_of_an_earlier_day_gives_its_fault_and_no_alert(live):
    today = [log(0, 90)] if live else [log(0, 90, recorded=True), END]
    results = run(*today, log(-3 * DAY_S, 120, range(40, 70), recorded=True), END)
    assert ([(f.feeder, f.duration_s) for f in faults(results)], results.alerts) == (
        [("F2", 30)],
        [],
    )


def test_a_log_that_has_grown_repeats_no_event_and_alerts_on_its_new_part():
    grown = log(0, 300, [*range(40, 50), *range(200, 210)], recorded=True)
    results = run(piece(grown, 0, 120), END, grown, END)
    assert [(fault.start_us - START_US) // SECOND_US for fault in faults(results)] == [40, 200]
    assert reports(results) == ["raised", "cleared"] * 2


def test_marking_recordings_changes_nothing_where_there_is_no_live_stream():
    marked = [item for n in range(3) for item in (record(600 * n, lasts_s=0.1), END)]
    plain = [item if item is END else replace(item, recorded=False) for item in marked]
    with_mark, without = run(*marked), run(*plain)
    assert (with_mark.events, with_mark.alerts) == (without.events, without.alerts)
    assert [(a.rule, a.recorded) for a in with_mark.alerts] == [("recurring_faults", True)]


def test_a_live_stream_goes_on_from_the_baselines_of_recordings_dated_ahead_of_it():
    results = run(log(2 * HOUR_S, 300, recorded=True), END, log(0, 90, range(20, 40)))
    assert (len(faults(results)), reports(results)) == (1, ["raised", "cleared"])
    assert not reports(results, "stream_quality")


@pytest.mark.parametrize("ended", [False, True])
def test_a_program_s_blocks_may_go_back_in_time_which_is_told_of_unless_it_said_so(ended):
    results = run(log(0, 90), *[END] * ended, log(-HOUR_S, 90, range(20, 40)))
    assert reports(results) == ["raised", "cleared"]
    assert reports(results, "stream_quality") == ["raised"] * (not ended)


def test_a_block_that_a_program_repeats_is_ignored():
    block = log(0, 50, range(10, 15))
    assert run(block, block, END).alerts == run(block, END).alerts != []
