"""What the reference recordings test, on files that the simulator writes."""

import json
from dataclasses import replace

import numpy as np
import pytest

import zeroseq
from processors.blocks import Role
from processors.events import EventKind
from streams.files.comtrade.writer import channel_name, write_comtrade
from streams.recordings import open_recordings
from streams.simulator import (
    DEFAULT_START_US,
    VIEWS,
    EarthFault,
    Recording,
    Restrikes,
    random_case,
    random_network,
)
from tests.processors.runs import piece
from tests.streams.live.pcaps import udp, write_capture
from tests.streams.live.synchrophasors import Pmu, configuration, healthy
from tests.streams.test_recordings import findings
from zeroseq.cli import main


def as_csv(path, block):
    """Unlike our own COMTRADE, this states no roles, so the channels have to be recognised."""
    times_s = block.start_us / 1e6 + np.arange(len(block.values)) / block.rate_hz
    header = ",".join(["time", *map(channel_name, block.channels)])
    np.savetxt(
        path, np.column_stack([times_s, block.values]), "%.6f", ",", header=header, comments=""
    )
    return path


def strikes(duration_s, **options):
    network = random_network(3, feeders=3, earthing="isolated")
    fault = EarthFault(
        start_s=0.2,
        feeder="F2",
        phase="A",
        resistance_ohm=20,
        duration_s=duration_s,
        arc=Restrikes(),
    )
    return Recording(network, [fault], duration_s=duration_s + 0.8, **options).block()


@pytest.mark.parametrize("earthing", ["isolated", "compensated", "resistor"])
@pytest.mark.parametrize("case", ["low_resistance", "high_resistance", "restriking", "bus"])
def test_an_earth_fault_is_taken_for_no_wiring_mistake(tmp_path, case, earthing):
    block = random_case(1, case, network=random_network(1, feeders=3, earthing=earthing)).block()

    (recording,) = open_recordings(as_csv(tmp_path / "a.csv", block))

    bound = [(channel.role, channel.feeder) for channel in recording.binding.channels]
    assert sorted(bound) == sorted((channel.role, channel.feeder) for channel in block.channels)
    assert findings(recording) == []


def test_a_single_pole_trip_seen_from_the_line_is_no_blown_fuse(tmp_path):
    network = random_network(1, feeders=3, earthing="solid")
    block = random_case(1, "single_pole_trip", network=network, view="line_side").block()

    (recording,) = open_recordings(as_csv(tmp_path / "a.csv", block))

    assert not any("fuse" in text for text in recording.warnings)


def test_a_tree_in_a_recorder_whose_i0_is_a_third_raises_one_alert(tmp_path):
    for n in range(4):
        block = strikes(0.03, seed=n, start_us=DEFAULT_START_US + n * 600_000_000)
        scales = np.float32([1 / 3 if c.role is Role.IR else 1 for c in block.channels])
        as_csv(tmp_path / f"{n}.csv", replace(block, values=block.values * scales))

    recordings = zeroseq.analyze(tmp_path, substation="north").recordings

    (first,) = open_recordings(tmp_path / "0.csv")
    assert [feeder.channels["ir"].scale for feeder in first.substation.feeders] == [3] * 3
    found = [[(e.kind, e.feeder, e.phase) for e in r.events] for r in recordings]
    assert found == [[(EventKind.EARTH_FAULT, "F2", "A")]] * 4
    alerts = [(a.rule, a.feeder, a.phase) for r in recordings for a in r.alerts]
    assert alerts == [("recurring_faults", "F2", "A")]


def test_recordings_that_hold_only_the_ringing_after_a_strike_join_its_alert(tmp_path):
    network = random_network(3, feeders=3, earthing="compensated", nominal_hz=50)
    fault = EarthFault(start_s=0.2, feeder="F2", phase="A", resistance_ohm=20, duration_s=0.02)
    for n in range(4):
        start_us = DEFAULT_START_US + n * 600_000_000
        block = Recording(network, [fault], duration_s=0.7, seed=n, start_us=start_us).block()
        first = round(0.25 * block.rate_hz) * (n % 2)  # triggered too late for the strike
        as_csv(tmp_path / f"{n}.csv", piece(block, first, None))

    recordings = zeroseq.analyze(tmp_path, substation="north").recordings

    found = [[(e.kind, e.phase) for e in r.events] for r in recordings]
    assert found == [[(EventKind.EARTH_FAULT, "A")], [(EventKind.RINGING, None)]] * 2
    alerts = [(a.rule, a.feeder, a.phase) for r in recordings for a in r.alerts]
    assert alerts == [("recurring_faults", "F2", "A")]


def test_voltages_alone_show_an_intermittent_fault(tmp_path):
    block = strikes(0.3, view=VIEWS["voltages_only"]("F2", "F1"))
    write_comtrade(tmp_path / "a.cfg", block, "north", 50)

    (recording,) = zeroseq.analyze(tmp_path / "a.cfg").recordings
    (event,) = recording.events

    assert (event.kind, event.phase, event.arcing) == (EventKind.EARTH_FAULT, "A", True)
    assert event.strikes > 10
    assert recording.verdict == "incipient"


def test_a_packet_capture_is_inspected(tmp_path, capsys):
    packets = map(udp, [configuration(Pmu()), *healthy(range(20))])

    assert main(["inspect", str(write_capture(tmp_path / "a.pcap", packets)), "--json"]) == 0

    channels = json.loads(capsys.readouterr().out)["channels"]
    assert [channel["role"] for channel in channels[:3]] == ["ua", "ub", "uc"]
