"""A network that turns A-C-B: one conductor has one letter, however its fault is seen."""

from dataclasses import replace

import numpy as np
import pytest

import zeroseq
from processors.blocks import Role
from processors.signal.layout import layout_of
from processors.signal.seconds import mean_frames
from processors.units import HOUR_S
from streams.simulator import EarthFault, Fleet, History, Recording, StandingFault, random_network
from streams.simulator.fleets.export import write_files
from streams.simulator.fleets.fleet import Station
from streams.simulator.waveforms.pmu import measure_phasors
from tests.processors.runs import earth_faults, final_events, run

NETWORK = random_network(1, feeders=3, earthing="isolated")
EXCHANGED = {Role.UB: Role.UC, Role.UC: Role.UB, Role.IB: Role.IC, Role.IC: Role.IB}


def backwards(block):
    """The same conductors, with the letters B and C on each other's."""
    channels = tuple(replace(c, role=EXCHANGED.get(c.role, c.role)) for c in block.channels)
    return replace(block, channels=channels)


@pytest.mark.parametrize("as_phasors", [False, True], ids=["samples", "phasors"])
def test_an_earth_fault_has_the_letter_of_its_channels(as_phasors):
    fault = EarthFault(start_s=0.4, feeder="F2", phase="B", resistance_ohm=500)
    block = Recording(NETWORK, [fault], duration_s=1.2, rate_hz=1600).block()
    block = measure_phasors(block, NETWORK.nominal_hz, 25) if as_phasors else block

    (event,) = earth_faults(final_events(run(NETWORK.nameplate, [backwards(block)])))

    assert (event.feeder, event.phase) == ("F2", "C")


def test_frames_differ_only_in_the_order_of_their_letters():
    (block,) = History(NETWORK, duration_s=5, frame_hz=1, phase_currents=True).blocks(5)

    usual, mirrored = (
        mean_frames(layout_of(each.channels), each.times_us, each.values)
        for each in (block, backwards(block))
    )

    assert ("".join(usual.phases), "".join(mirrored.phases)) == ("ABC", "ACB")
    np.testing.assert_allclose(mirrored.residual_a, usual.residual_a)
    np.testing.assert_allclose(mirrored.sequences_a, usual.sequences_a)


@pytest.mark.parametrize("phase_currents", [False, True])
def test_a_leak_in_a_log_has_the_letter_of_its_columns(tmp_path, phase_currents):
    leak = StandingFault(start_s=2 * HOUR_S, feeder="F2", phase="B", initial_ohm=60e3)
    history = History(
        NETWORK, [leak], duration_s=4 * HOUR_S, frame_hz=0.1, phase_currents=phase_currents
    )
    write_files(tmp_path, [Fleet([Station(history)])])
    (log,) = tmp_path.glob("*.csv")
    headings, rows = log.read_text().split("\n", 1)
    headings = headings.replace("L2", "L_").replace("L3", "L2").replace("L_", "L3")
    log.write_text(f"{headings}\n{rows}")

    (recording,) = zeroseq.analyze(log).recordings

    assert "the letters are kept" in " ".join(recording.warnings)
    (alert,) = (alert for alert in recording.alerts if alert.rule == "incipient_fault")
    assert (alert.feeder, alert.phase) == ("F2", "C")
    assert "phase C" in alert.message
