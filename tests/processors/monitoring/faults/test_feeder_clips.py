"""Clips as a micro-PMU on a four-wire feeder gives them, worked out apart from the simulator."""

import numpy as np
import pytest

import zeroseq
from processors.blocks import PHASE_CURRENTS, PHASE_VOLTAGES, Channel, PhasorBlock
from processors.site import Substation
from tests.processors.monitoring.faults.bench import (
    DAY,
    FEEDERS,
    HOUR,
    ORDER,
    START_US,
    Bench,
    happened,
    seconds,
)
from tests.processors.runs import piece, run

SITE = Substation(id="s", frequency_hz=60)
CHANNELS = (*map(Channel, PHASE_VOLTAGES), *(Channel(role, "F1") for role in PHASE_CURRENTS))


def clip(volts=7200, depth=0.0, phases=(), during=(0, 0), beyond=False, t=None, load=1.0):
    """A dip comes from upstream, or from a fault `beyond` the sensors."""
    rng = np.random.default_rng(1)
    t = np.arange(240) / 120 if t is None else t
    source_v = volts * ORDER * [1.015, 0.99, 1.0]
    restless = 1 + 0.02 * np.sin(t[:, None] * [3, 5, 7])
    load_siemens = 80 / volts * np.exp(-0.3j) * np.array([1.15, 0.9, 1.0]) * restless * load
    source_ohm = 0.03 * volts / 80 * np.exp(1.2j)
    through_filter = np.interp(t, np.add.outer(during, [-1 / 60, 1 / 60]).ravel(), [0, 1, 1, 0])
    lost_v = depth * source_v * np.outer(through_filter, np.isin(range(3), phases))
    voltages_v = (source_v - lost_v) / (1 + source_ohm * load_siemens)
    values = np.column_stack([voltages_v, voltages_v * load_siemens + beyond * lost_v / source_ohm])
    values *= (1 + 2e-4 * rng.normal(size=values.shape)) * np.exp(0.2j * t)[:, None]
    times_us = START_US + np.rint(t * 1e6).astype(np.int64)
    return PhasorBlock(times_us, CHANNELS, values.astype(np.complex64))


@pytest.mark.parametrize("volts", [7200, 277])
@pytest.mark.parametrize("beyond", [False, True], ids=["upstream", "downstream"])
@pytest.mark.parametrize("phases", [(0,), (1, 2), (0, 1, 2)])
@pytest.mark.parametrize("depth", [0.1, 0.7])
@pytest.mark.parametrize("during", [(-0.1, 0.05), (0, 0.5), (1, 1.05), (1.95, 3)])
def test_a_dip_is_one_event_wherever_it_lies_in_the_clip(volts, beyond, phases, depth, during):
    (event,) = happened(run(SITE, [clip(volts, depth, phases, during, beyond)]))

    assert seconds(event.start_us) == pytest.approx(max(during[0], 0), abs=0.03)
    assert seconds(event.end_us) == pytest.approx(min(during[1], 2), abs=0.04)


@pytest.mark.parametrize(("load_after", "verdict"), [(1, "incipient"), (0, "permanent")])
def test_a_short_circuit_that_the_clip_begins_in_is_named(load_after, verdict):
    block = clip(7200, 0.5, (0, 1, 2), (-1, 0.2), beyond=True)
    block.values[27:, 3:] *= load_after

    for blocks in ([block], [piece(block, n, n + 7) for n in range(0, 240, 7)]):
        (event,) = happened(run(SITE, blocks))
        assert (event.kind, event.feeder, event.verdict) == ("short_circuit", "F1", verdict)


@pytest.mark.parametrize("gain", [0, 0.5, 1])
def test_a_wild_first_frame_is_no_dip(gain):
    block = clip()
    block.values[0] *= gain

    assert happened(run(SITE, [block])) == []


def test_a_slight_dip_does_not_deny_the_current_that_made_it():
    (event,) = happened(run(SITE, [clip(277, 0.08, (0, 1, 2), (1, 1.2), beyond=True)]))

    assert "the current of F1 more than doubled" in event.summary


@pytest.mark.parametrize("volts", [7200, 277])
def test_an_hour_of_single_phase_loads_raises_no_alert(volts):
    t = np.arange(0, HOUR, 5.0)
    switched_on = np.cumsum(np.random.default_rng(2).random((len(t), 3, 4)) < 0.02, axis=0) % 2
    load = 0.7 - 0.3 * np.cos(2 * np.pi * t / DAY)[:, None] + switched_on @ [0.03, 0.05, 0.1, 0.2]

    results = run(SITE, [clip(volts, t=t, load=load)])

    assert results.alerts == []
    assert {event.verdict for event in results.events} <= {"disturbance"}


@pytest.mark.parametrize(
    ("faulted", "rating", "verdict"),
    [
        (True, "nominal_kv = 20", "permanent"),
        (True, "", "not_assessed"),
        (False, "nominal_kv = 20", "not_assessed"),
    ],
)
def test_a_file_of_u0_and_residuals_is_never_called_normal(tmp_path, faulted, rating, verdict):
    bench = Bench(3, frame_s=0.02)
    bench.fault("F2", "A", 100, faulted * bench.during(1))
    values = bench.block(lambda channel: channel.role not in PHASE_VOLTAGES).values
    polar = np.dstack([abs(values), np.angle(values, deg=True)]).reshape(len(values), -1)
    names = ["U0", *(f"{feeder} I0" for feeder in FEEDERS)]
    header = ",".join(["time", *(f"{name} mag,{name} ang" for name in names)])
    path, site = tmp_path / "north.csv", tmp_path / "site.toml"
    np.savetxt(path, np.column_stack([bench.t, polar]), "%.5f", ",", header=header, comments="")
    site.write_text(f'[[substation]]\nid = "north"\n{rating}')

    (report,) = zeroseq.analyze(path, site=site).recordings

    assert report.verdict == verdict
