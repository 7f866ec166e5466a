"""One fault in each bay's own recording, every relay with a clock of its own."""

from dataclasses import replace

import numpy as np
import pytest

from processors.blocks import PHASE_VOLTAGES, Channel, EndOfRecording, Role
from processors.busbar import BusbarProcessor
from processors.joint.alignment import align, side_by_side
from processors.results import Results
from processors.signal.sequence import cycle_phasors
from processors.site import BUS, Substation
from streams.simulator import EarthFault, Recording, random_case, random_network
from tests.processors.runs import only, piece

FEEDERS = ("F1", "F2", "F3", "F4")
CLOCKS_S = (0.021, -0.03, 0.004, -0.0113)


def recording(earthing="isolated", ohms=300, feeder="F3", rate_hz=4000, **fault):
    network = random_network(5, earthing=earthing, feeders=4, nominal_hz=50)
    start_s = network.peak_s("B", 0.4)
    incident = EarthFault(start_s=start_s, feeder=feeder, phase="B", resistance_ohm=ohms, **fault)
    return Recording(network, [incident], duration_s=1.8, rate_hz=rate_hz)


def bay(block, feeder, clock_s=0.0):
    own = only(block, lambda channel: channel.feeder in (BUS, feeder))
    return replace(own, start_us=own.start_us + round(clock_s * 1e6), recorded=True)


def bays(block, clocks_s=CLOCKS_S):
    return [bay(block, *each) for each in zip(FEEDERS, clocks_s, strict=True)]


def taken(blocks, restore=False):
    substation = Substation(id="north")
    processor, results = BusbarProcessor(substation), Results()
    for block in blocks:
        results.extend(processor.process(block))
        results.extend(processor.process(EndOfRecording()))
        if restore:
            processor = BusbarProcessor(substation, processor.save())
    return results


def standing(results):
    withdrawn = {event.id for event in results.withdrawn}
    latest = {event.id: event for event in results.events if event.id not in withdrawn}
    return [event for event in latest.values() if event.verdict in ("incipient", "permanent")]


@pytest.mark.parametrize("earthing", ["isolated", "compensated", "resistor"])
@pytest.mark.parametrize("order", [1, -1])
def test_four_bays_give_one_event_and_one_alert(earthing, order):
    results = taken(bays(recording(earthing).block())[::order])

    (event,) = standing(results)
    assert (event.feeder, event.phase, event.recordings_joined) == ("F3", "B", 4)
    assert (event.ongoing, event.verdict) == (False, "permanent")
    assert len({alert.key for alert in results.alerts}) == 1
    assert results.alerts[-1].event_id == event.id
    assert "F3" in results.alerts[-1].message
    (*_, waveform) = (each for each in results.waveforms if each.event_id == event.id)
    assert {Channel(Role.IR, feeder) for feeder in FEEDERS} <= set(waveform.block.channels)


def test_a_fault_that_goes_out_is_not_counted_as_recurring():
    results = taken(bays(recording(duration_s=0.1).block()))

    assert ([event.feeder for event in standing(results)], results.alerts) == (["F3"], [])


def test_clocks_that_are_seconds_apart_do_not_split_it():
    (event,) = standing(taken(bays(recording().block(), (0, 3.2, -1.7, 6))))

    assert (event.feeder, event.recordings_joined) == ("F3", 4)


def test_two_faults_seconds_apart_stay_two():
    first, second = (recording(feeder=name, duration_s=0.2).block() for name in ("F1", "F3"))
    later = [clock_s + 4 for clock_s in CLOCKS_S]

    events = standing(taken([*bays(first), *bays(second, later)]))

    assert [(event.feeder, event.recordings_joined) for event in events] == [("F1", 4), ("F3", 4)]


def test_without_the_faulty_bay_no_healthy_one_is_blamed():
    one, two, _, four = bays(recording("compensated").block())

    (event,) = standing(taken([one, two, four]))

    assert event.feeder in (None, BUS)


@pytest.mark.parametrize(
    "what", ["broken_source_side", "cross_country", "evolving", "short_circuit", "ferroresonance"]
)
def test_the_bays_together_say_what_one_recorder_of_them_all_would(what):
    earthing = "isolated" if what == "ferroresonance" else "compensated"
    block = random_case(1, what, network=random_network(41, earthing=earthing, feeders=4)).block()

    joined, whole = (
        {(event.kind, event.feeders or event.feeder): event for event in standing(taken(blocks))}
        for blocks in (bays(block), [replace(block, recorded=True)])
    )

    assert len(standing(taken(bays(block)))) == len(whole) > 0
    assert joined.keys() == whole.keys()


def test_a_restart_between_the_files_changes_nothing():
    blocks = bays(recording().block())

    assert standing(taken(blocks, restore=True)) == standing(taken(blocks))


@pytest.mark.parametrize("kept", [(Role.U0, Role.IR), (*PHASE_VOLTAGES, Role.U0, Role.IR)])
def test_a_slower_relay_is_aligned_to_a_fraction_of_a_degree(kept):
    fast, slow = (
        only(recording(rate_hz=rate_hz, ohms=2000).block(), lambda channel: channel.role in kept)
        for rate_hz in (4000, 1000)
    )
    ours, theirs = piece(bay(fast, "F1"), 803, 3600), piece(bay(slow, "F2", 0.03), 227, 950)

    alignment = align(ours, theirs)
    both = side_by_side(ours, theirs, alignment.shift_s)

    # The slower relay's anti-aliasing filter delays its voltages and its currents alike.
    first = round((both.start_us - fast.start_us) * 4000 / 1e6)
    true_a = fast.values[first:, fast.channels.index(Channel(Role.IR, "F2"))][: len(both.values)]
    assert alignment.shift_s == pytest.approx(0.227 - 803 / 4000, abs=0.002)
    true, found = (cycle_phasors(a[-800:], 80).mean() for a in (true_a, both.values[:, -1]))
    assert abs(np.angle(found / true, deg=True)) < 0.3
