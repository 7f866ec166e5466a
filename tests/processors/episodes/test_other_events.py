"""Everything that must not be taken for an earth fault."""

from dataclasses import replace

import numpy as np
import pytest

from processors.blocks import PHASE_CURRENTS, Channel, Role, SampleBlock
from processors.events import EventKind, Verdict
from processors.site import Substation
from streams.simulator import random_case
from tests.processors.runs import VOLTAGES, events_of, final_events, only, run, three_phase

UNKNOWN = Substation(id="s")
TIME_S = np.arange(7040)[:, None] / 6400


def kinds(events):
    return [event.kind for event in events]


def loaded(voltages, added_a):
    """A feeder with 30 A of load, and [sample, phase] added to it."""
    currents = three_phase(50, rms_v=30).values + added_a
    channels = (*VOLTAGES, *(Channel(role, "F1") for role in PHASE_CURRENTS))
    return SampleBlock(0, 6400, channels, np.hstack([voltages, currents]).astype(np.float32))


@pytest.mark.parametrize(
    ("what", "seed", "expected"),
    [
        ("healthy", 1, []),
        ("coil_step", 1, []),
        ("load", 1, [EventKind.LOAD_SWITCHING]),
        ("two_phase_load", 1, [EventKind.LOAD_SWITCHING]),
        ("capacitor", 3, [EventKind.CAPACITOR_SWITCHING]),
        ("capacitor", 101, [EventKind.CAPACITOR_SWITCHING]),
        ("line", 1, [EventKind.LINE_SWITCHING]),
        ("line", 112, [EventKind.LINE_SWITCHING]),  # near resonance it lifts U0 to 10 %
        ("blown_fuse", 1, [EventKind.FUSE_FAILURE]),
    ],
)
def test_switching_is_named_and_is_only_a_disturbance(what, seed, expected):
    events = events_of(random_case(seed, what))

    assert kinds(events) == expected
    assert {event.verdict for event in events} <= {Verdict.DISTURBANCE}


@pytest.mark.parametrize("seed", [1, 2, 21])
def test_a_short_circuit_is_not_an_earth_fault(seed):
    recording = random_case(seed, "short_circuit")

    short, opened = events_of(recording)

    assert (short.kind, opened.kind) == (EventKind.SHORT_CIRCUIT, EventKind.BREAKER_OPENED)
    assert (short.feeder, short.verdict) == (recording.truth[0].feeder, Verdict.PERMANENT)
    assert short.duration_s == pytest.approx(recording.truth[0].duration_s, abs=0.03)


@pytest.mark.parametrize("seed", [501, 504, 506, 518])
@pytest.mark.parametrize("contacts", [True, False])
def test_nor_is_it_when_only_residual_currents_are_measured(seed, contacts):
    events = events_of(random_case(seed, "short_circuit", phase_currents=False, breakers=contacts))

    assert events
    assert EventKind.EARTH_FAULT not in kinds(events)


@pytest.mark.parametrize(
    ("what", "later"),
    [("evolving", EventKind.SHORT_CIRCUIT), ("double_earth_fault", EventKind.DOUBLE_EARTH_FAULT)],
)
def test_an_earth_fault_that_turns_into_a_worse_one_says_so(what, later):
    first, second, *_ = events_of(random_case(2, what))

    assert (first.kind, first.evolved_into, second.kind) == (EventKind.EARTH_FAULT, later, later)
    assert first.self_extinguished is False


@pytest.mark.parametrize(
    ("lag_deg", "kind"), [(78, EventKind.LOAD_SWITCHING), (50, EventKind.SHORT_CIRCUIT)]
)
def test_a_motor_start_is_more_inductive_than_a_distant_short_circuit(lag_deg, kind):
    on = TIME_S > 0.5
    angle = 2 * np.pi * (50 * TIME_S - np.arange(3) / 3) + 1 - np.radians(lag_deg)
    block = loaded(three_phase(50).values * (1 - 0.1 * on), on * 800 * np.cos(angle))

    assert kinds(final_events(run(UNKNOWN, [block]))) == [kind]


def test_half_a_cycle_of_current_between_phases_is_an_incipient_flashover():
    loop_a = 300 * np.sin(2 * np.pi * 50 * TIME_S) * ((TIME_S > 0.5) & (TIME_S < 0.51))

    (event,) = final_events(run(UNKNOWN, [loaded(three_phase(50).values, loop_a * [0, 1, -1])]))

    assert (event.kind, event.verdict) == (EventKind.SHORT_CIRCUIT, Verdict.INCIPIENT)


def test_where_the_neutral_is_earthed_a_fault_shows_in_one_phases_current():
    on = ((TIME_S > 0.5) & (TIME_S < 0.58)) * np.array([0, 1, 0])
    voltages = three_phase(50).values

    (event,) = final_events(run(UNKNOWN, [loaded(voltages * (1 - 0.4 * on), on * voltages / 10)]))

    assert (event.kind, event.phase) == (EventKind.EARTH_FAULT, "B")
    assert event.duration_s == pytest.approx(0.08, abs=0.021)


def test_a_busbar_going_dead_with_its_neutral_ringing_is_an_interruption():
    block, dead_s = three_phase(50), np.maximum(TIME_S - 0.4, 0)
    ringing_v = 9000 * np.exp(-dead_s / 0.3) * np.sin(2 * np.pi * 47 * dead_s)
    values = block.values * np.exp(-dead_s / 0.01) + ringing_v

    assert kinds(run(UNKNOWN, [replace(block, values=values)]).events) == [EventKind.INTERRUPTION]


def test_a_dead_busbar_whose_neutral_rings_has_no_event():
    noise_v = np.random.default_rng(0).normal(0, 5, (7040, 3))
    values = noise_v + 6000 * np.exp(-TIME_S / 0.5) * np.sin(2 * np.pi * 48 * TIME_S)

    assert run(UNKNOWN, [SampleBlock(0, 6400, VOLTAGES, values)]).events == []


def test_voltages_that_vanish_while_the_load_goes_on_are_a_fuse():
    block = loaded(three_phase(50).values * (TIME_S < 0.5), 0)

    assert kinds(final_events(run(UNKNOWN, [block]))) == [EventKind.FUSE_FAILURE]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("phase_currents", [True, False])
def test_load_leaking_into_a_residual_sensor_is_no_fault(seed, phase_currents):
    recording = random_case(seed, "load", rate_hz=2000)
    block, feeder = recording.block(), recording.truth[0].feeder
    ia, ir = (block.channels.index(Channel(role, feeder)) for role in (Role.IA, Role.IR))
    block.values[:, ir] += 0.004 * np.roll(block.values[:, ia], -2)  # turned onto the voltage
    block = only(block, lambda channel: phase_currents or channel.role not in PHASE_CURRENTS)

    assert EventKind.EARTH_FAULT not in kinds(run(recording.substation, [block]).events)


def test_energising_is_a_disturbance():
    block = three_phase(50)

    (event,) = run(UNKNOWN, [replace(block, values=block.values * (TIME_S > 0.305))]).events

    assert (event.kind, event.verdict) == (EventKind.LINE_SWITCHING, Verdict.DISTURBANCE)
    assert event.start_us / 1e6 == pytest.approx(0.305, abs=0.02)


def test_a_recording_that_opens_on_a_ring_down_has_ringing_and_no_fault():
    block = three_phase(50)
    ringing_v = 4000 * np.exp(-TIME_S / 0.4) * np.cos(2 * np.pi * 39 * TIME_S)

    event, *_ = events = run(UNKNOWN, [replace(block, values=block.values + ringing_v)]).events

    assert set(kinds(events)) == {EventKind.RINGING}
    assert event.subharmonic_hz == pytest.approx(39, abs=0.1)
    assert event.subharmonic_decay_s == pytest.approx(0.4, rel=0.05)
    assert event.coil_detuning_percent == pytest.approx(100 * ((39 / 50) ** 2 - 1), abs=0.5)


def switched_capacitor(burst_a):
    """A bank on the busbar rings at 400 Hz and lifts the voltage by 1 %, while F1 draws a burst."""
    since_s, voltages = np.maximum(TIME_S - 0.5, 0), three_phase(50).values
    ringing_v = 6000 * np.exp(-since_s / 0.005) * np.sin(2 * np.pi * 400 * since_s) * [1, -1, 0]
    loop_a = burst_a * np.sin(2 * np.pi * 50 * since_s) * (since_s < 0.01) * [1, -1, 0]
    ringing_a = ringing_v / 400
    return loaded(voltages * (1 + 0.01 * (since_s > 0)) + ringing_v, loop_a + ringing_a)


@pytest.mark.parametrize(("burst_a", "verdict"), [(0, "disturbance"), (80, "incipient")])
def test_a_capacitor_is_harmless_unless_a_feeder_draws_a_burst_with_it(burst_a, verdict):
    (event,) = final_events(run(UNKNOWN, [switched_capacitor(burst_a)]))

    assert (event.kind, event.verdict) == (EventKind.CAPACITOR_SWITCHING, verdict)
    assert ("flashover" in event.summary) == bool(burst_a)


@pytest.mark.parametrize(
    ("what", "kind", "words"),
    [
        ("inrush", EventKind.LOAD_SWITCHING, "inrush"),
        ("motor_start", EventKind.LOAD_SWITCHING, "the load rose"),
        ("sag", EventKind.DISTURBANCE, "a fault upstream"),
        ("single_pole_switching", EventKind.LINE_SWITCHING, "one pole after another"),
    ],
)
def test_an_imitator_is_called_what_it_is(what, kind, words):
    (event,) = events_of(random_case(1, what, rate_hz=2000))

    assert (event.kind, event.verdict) == (kind, Verdict.DISTURBANCE)
    assert words in event.summary


def test_a_step_of_load_with_a_current_to_earth_is_unexplained_and_not_switching():
    on = TIME_S > 0.5
    added_a = on * (three_phase(50, rms_v=20).values + 8 * np.cos(100 * np.pi * TIME_S))

    (event,) = final_events(run(UNKNOWN, [loaded(three_phase(50).values, added_a)]))

    assert (event.kind, event.feeder) == (EventKind.DISTURBANCE, "F1")
    assert "the load rose on F1, and the residual current of F1 changed by 17 A" in event.summary


def test_a_slow_ramp_of_load_that_leaks_into_the_residual_is_no_fault():
    block = three_phase(50, rms_v=58)
    ramp = np.clip(TIME_S, 0, 0.9)
    currents = three_phase(50, rms_v=1).values * (4 + 5 * ramp)
    block.values[:, 0] *= 1 - 0.002 * ramp[:, 0]
    channels = (*VOLTAGES, *(Channel(role, "F1") for role in PHASE_CURRENTS))
    values = np.hstack([block.values, currents * [1.004, 1, 1]]).astype(np.float32)

    events = run(UNKNOWN, [SampleBlock(0, 6400, channels, values)]).events

    assert {event.verdict for event in events} <= {Verdict.DISTURBANCE}
