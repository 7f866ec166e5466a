"""Recordings that lack the phase voltages, or all feeders but one."""

from dataclasses import replace

import numpy as np
import pytest

from processors.blocks import Channel, Role
from processors.events import EventKind, Verdict
from processors.site import BUS, Substation
from streams.simulator import EmanuelArc, Restrikes
from tests.processors.episodes.test_earth_faults import faulted
from tests.processors.runs import final_events, only, run

UNKNOWN = Substation(id="s")


def residuals_only(recording):
    return only(recording.block(), lambda channel: channel.role in (Role.U0, Role.IR))


@pytest.mark.parametrize("earthing", ["isolated", "compensated"])
@pytest.mark.parametrize(
    ("ohms", "arc"), [(20, None), (4000, None), (20, Restrikes()), (1500, EmanuelArc())]
)
def test_u0_and_residuals_give_the_feeder_and_say_why_no_phase_or_ohms(earthing, ohms, arc):
    recording = faulted(earthing, ohms, arc=arc)

    (event,) = final_events(run(UNKNOWN, [residuals_only(recording)]))

    assert (event.kind, event.feeder, event.arcing) == (EventKind.EARTH_FAULT, "F2", bool(arc))
    assert (event.phase, event.resistance_ohm, event.u0_percent) == (None, None, None)
    reasons = {f.question: f.reason for f in reversed(event.findings)}
    assert reasons["phase"] == reasons["resistance"] == "the phase voltages are not recorded"
    if isinstance(arc, Restrikes):
        assert event.strikes == pytest.approx(recording.truth[0].strikes, rel=0.1)


def test_a_site_file_gives_such_a_recording_its_percent_and_secondary_volts_still_serve():
    recording = faulted("isolated", 20, duration_s=3.0)
    block = residuals_only(recording)

    (rated,) = final_events(run(recording.substation, [block]))
    (secondary,) = final_events(run(UNKNOWN, [replace(block, values=block.values / 150)]))

    assert rated.u0_percent == pytest.approx(100, abs=8)
    assert (secondary.feeder, secondary.verdict) == ("F2", Verdict.PERMANENT)


@pytest.mark.parametrize("earthing", ["isolated", "compensated"])
@pytest.mark.parametrize("ohms", [20, 4000])
def test_a_lone_relay_puts_a_fault_ahead_of_it_or_behind(earthing, ohms):
    block = faulted(earthing, ohms).block()

    (ahead,), (behind,) = (
        final_events(run(UNKNOWN, [only(block, lambda c, bay=bay: c.feeder in (BUS, bay))]))
        for bay in ("F2", "F3")
    )

    assert (ahead.feeder, ahead.phase, behind.feeder, behind.phase) == ("F2", "B", BUS, "B")


@pytest.mark.parametrize("earthing", ["isolated", "compensated"])
def test_one_whose_residual_sensor_is_reversed_does_not_blame_its_own_feeder(earthing):
    block = only(faulted(earthing, 20).block(), lambda channel: channel.feeder in (BUS, "F3"))
    block.values[:, block.channels.index(Channel(Role.IR, "F3"))] *= -1

    (event,) = final_events(run(UNKNOWN, [block]))

    assert (event.kind, event.feeder) == (EventKind.EARTH_FAULT, None)


@pytest.mark.parametrize("leak", [0.003, -0.003, 0.003j, -0.003j])
def test_nor_does_one_whose_residual_is_only_what_leaks_in_from_the_voltages(leak):
    block = only(faulted("isolated", 20).block(), lambda channel: channel.feeder in (BUS, "F3"))
    u0, ir = (block.channels.index(c) for c in (Channel(Role.U0), Channel(Role.IR, "F3")))
    phases = [n for n, c in enumerate(block.channels) if c.feeder == "F3" and n != ir]
    block.values[:, phases] -= block.values[:, [ir]] / 3  # a motor's short cable charges nothing
    shape = block.values[:, u0] / np.abs(block.values[:, u0]).max()
    peak_a = np.abs(block.values[:100, phases]).max()
    block.values[:, ir] = peak_a * (leak.real * shape + leak.imag * np.roll(shape, -20))

    (event,) = final_events(run(UNKNOWN, [block]))

    assert event.feeder in (None, BUS)


def test_one_damaged_sample_before_a_fault_changes_nothing():
    recording = faulted("isolated", 100)
    block = only(recording.block(), lambda channel: channel.role not in (Role.U0, Role.IR))
    (clean,) = final_events(run(recording.substation, [block]))
    block.values[400, block.channels.index(Channel(Role.IC, "F2"))] += 1500

    (event,) = final_events(run(recording.substation, [block]))

    assert (event.feeder, event.phase) == ("F2", "B")
    assert event.resistance_ohm == pytest.approx(clean.resistance_ohm, rel=0.05)
