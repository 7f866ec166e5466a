"""Motors, inrush and short circuits, in primary values and as a relay's secondary ones."""

from dataclasses import replace

import numpy as np
import pytest

from processors.blocks import Role
from processors.events import EventKind
from processors.site import BUS, Substation
from streams.simulator import (
    EarthFault,
    Inrush,
    LoadSwitching,
    MotorStart,
    Recording,
    ShortCircuit,
    View,
    random_case,
    random_network,
)
from tests.processors.runs import final_events, run

NETWORK = random_network(700, earthing="isolated", feeders=3)
IDLE = replace(NETWORK, lines=(replace(NETWORK.lines[0], load_a=1.0), *NETWORK.lines[1:]))
HERE = {"start_s": 0.405, "feeder": "F1"}


def bay(network, *incidents):
    return Recording(network, incidents, duration_s=1.6, rate_hz=1600, view=View(bay="F1")).block()


def secondary(block):
    ratios = [150 if channel.feeder == BUS else 80 for channel in block.channels]
    return replace(block, values=block.values / np.float32(ratios))


def faults(block):
    return [e for e in final_events(run(Substation(id="s"), [block])) if e.verdict.is_fault]


@pytest.mark.parametrize("scale", [lambda block: block, secondary], ids=["primary", "secondary"])
@pytest.mark.parametrize(
    "incidents",
    [
        [MotorStart(**HERE, current_a=60, run_up_s=2.5)],
        [MotorStart(**HERE, current_a=60, run_up_s=0.6)],
        [Inrush(**HERE, rated_a=50), LoadSwitching(**HERE, current_a=50)],
        [LoadSwitching(**HERE, current_a=150)],
    ],
    ids=["motor still running up", "motor", "inrush with load", "load"],
)
def test_what_comes_on_in_an_idle_feeder_is_no_short_circuit(incidents, scale):
    assert faults(scale(bay(IDLE, *incidents))) == []


def test_the_end_of_a_run_up_is_no_capacitor():
    block = bay(NETWORK, MotorStart(**HERE, current_a=25, run_up_s=0.8))

    assert [e.kind for e in final_events(run(Substation(id="s"), [block]))] == ["load_switching"]


def test_a_far_three_phase_fault_is_found_in_secondary_values():
    far = ShortCircuit(**HERE, phases="ABC", distance_km=NETWORK.lines[0].length_km)

    (event,) = faults(secondary(bay(NETWORK, far)))

    assert (event.kind, event.feeder) == (EventKind.SHORT_CIRCUIT, "F1")
    assert "all three phases" in event.summary


def test_a_single_phase_load_is_no_fault_in_secondary_values():
    network = random_network(700, four_wire=True, feeders=3)

    assert faults(secondary(bay(network, LoadSwitching(**HERE, phases="B", current_a=19)))) == []


def test_an_earth_fault_that_clips_the_residual_input_is_found_by_its_phase():
    network = random_network(700, earthing="solid", feeders=3)
    block = bay(network, EarthFault(**HERE, phase="C", resistance_ohm=80))
    limits_a = np.float32([20 if c.role is Role.IR else np.inf for c in block.channels])

    (event,) = faults(replace(block, values=block.values.clip(-limits_a, limits_a)))

    assert (event.kind, event.feeder, event.phase) == (EventKind.EARTH_FAULT, "F1", "C")


@pytest.mark.parametrize(
    ("seed", "rate_hz"), [(9001, 1000), (72906, 1600)], ids=["on one half wave", "lagging"]
)
def test_an_arc_far_out_on_an_earthed_line_is_no_inrush_and_no_load(seed, rate_hz):
    network = random_network(seed, earthing="solid")
    recording = random_case(seed, "restriking", network=network, rate_hz=rate_hz, view="own_bay")

    (event,) = faults(recording.block())

    truth = recording.truth[0]
    assert (event.kind, event.feeder, event.phase) == (truth.kind, truth.feeder, truth.phase)
