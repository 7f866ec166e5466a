from dataclasses import replace

import numpy as np
import pytest

from processors.fault_record import Currents
from processors.location.feeder.selection import METHODS
from processors.location.locate import locate
from processors.physics.charge import qu_curve, qu_slope_f
from streams.simulator import EmanuelArc, Restrikes
from tests.processors.location.faults import (
    cropped,
    finding,
    from_phasors,
    mapped,
    simulated,
    with_feeders,
    without_site,
)

EARTHINGS = ["isolated", "compensated", "resistor"]


def wrong_methods(location, *right):
    answers = {f.method: f.answer for f in location.findings if f.question == "feeder"}
    return {method: answer for method, answer in answers.items() if answer not in (None, *right)}


@pytest.mark.parametrize("method", METHODS)
def test_each_method_names_the_feeder_when_it_has_its_signals(method):
    record = simulated("resistor", 300.0, injected_hz=225)
    if method == "strike_current":
        record = simulated(ohms=20.0, lasts_s=0.0005, per_cycle=128)
    assert finding(locate(record), method).answer == "F2"


@pytest.mark.parametrize("site", [lambda record: record, without_site])
@pytest.mark.parametrize("ohms", [5.0, 3e3, 60e3, 500e3])
@pytest.mark.parametrize("earthing", EARTHINGS)
def test_the_feeder_is_found_up_to_500_kilohms(earthing, ohms, site):
    location = locate(site(simulated(earthing, ohms, seconds=0.8)))
    assert location.feeder == "F2"
    assert wrong_methods(location, "F2") == {}


@pytest.mark.parametrize("site", [lambda record: record, without_site])
@pytest.mark.parametrize("earthing", EARTHINGS)
def test_a_busbar_fault_blames_no_feeder(earthing, site):
    location = locate(site(simulated(earthing, feeder="bus")))
    assert (location.feeder, location.section, location.distance_km) == ("bus", None, None)
    assert wrong_methods(location, "bus") == {}


@pytest.mark.parametrize(("ohms", "arc"), [(20.0, Restrikes()), (3e3, EmanuelArc())])
@pytest.mark.parametrize("earthing", ["isolated", "compensated"])
def test_arcs_are_located(earthing, ohms, arc):
    assert locate(without_site(simulated(earthing, ohms, arc=arc))).feeder == "F2"


@pytest.mark.parametrize("earthing", ["isolated", "compensated"])
def test_a_single_short_strike_is_located_by_the_transient_methods(earthing):
    location = locate(without_site(simulated(earthing, 20.0, lasts_s=0.0005, per_cycle=128)))
    assert location.feeder == finding(location, "qu2").answer == "F2"
    assert "did not last" in finding(location, "admittance").reason


def test_a_restrike_into_a_ringing_neutral_is_read_by_qu2():
    first = simulated("compensated", 20.0, lasts_s=0.0005, per_cycle=128)
    delay = 3 * 128
    twice = mapped(
        first, lambda s: s + np.roll(s - np.tile(s[..., :128], 30)[..., : s.shape[-1]], delay, -1)
    )
    later = replace(twice, onset=first.onset + delay, end=first.end + delay)

    location = locate(cropped(later, later.onset - 100))

    assert finding(location, "qu2").answer == "F2"


def test_a_loop_is_named_as_one_and_gets_no_distance():
    location = locate(simulated("compensated", 20.0, loop=True))
    other = {"F1": "F2", "F2": "F1"}[location.feeder]
    assert f"{other} seems to feed the fault too" in finding(location, "fusion").reason
    assert location.distance_km is None


def test_phase_splitting_blinds_qu_but_not_qu2():
    location = locate(simulated("compensated", 20e3, feeder="F3", loop=True))
    assert finding(location, "qu").answer is None
    assert finding(location, "qu2").answer == "F3"


@pytest.mark.parametrize("earthing", EARTHINGS)
def test_a_single_measured_feeder_is_forward_or_reverse(earthing):
    record = without_site(simulated(earthing))
    forward, reverse = locate(with_feeders(record, "F2")), locate(with_feeders(record, "F1"))
    assert (forward.feeder, reverse.feeder) == ("F2", "bus")
    assert reverse.feeder_confidence <= 0.5
    assert "not measured" in finding(reverse, "fusion").reason


@pytest.mark.parametrize("earthing", EARTHINGS)
def test_a_recording_that_begins_mid_fault_is_located(earthing):
    record = simulated(earthing)
    location = locate(cropped(record, record.onset + 300))
    assert location.feeder == "F2"
    assert finding(location, "qu2").reason == "the fault's start was not recorded"


def test_raw_counts_are_not_compared_with_the_nameplate():
    location = locate(mapped(simulated(ohms=5.0), lambda signal: signal / 40))
    assert (location.feeder, location.distance_km) == ("F2", None)
    assert "not in primary" in finding(location, "compensated_currents").reason


def test_phases_wired_a_c_b_give_the_same_answers():
    record = simulated()
    swapped = replace(mapped(record, lambda s: s[[0, 2, 1]] if s.ndim == 2 else s), phase="C")
    location = locate(swapped)
    assert finding(location, "negative_sequence_d").answer == "F2"
    assert finding(location, "angle_sectors", "phase").answer == "C"


def test_a_standing_injected_signal_does_not_hide_a_faint_fault():
    assert locate(simulated(ohms=500e3, injected_hz=225, seconds=0.8)).feeder == "F2"


@pytest.mark.parametrize(
    ("reactive_a", "suspect"),
    [([2, -2, 2, 2], "F2"), ([2, 6, 2, 2], "F2"), ([2, -6, 2, 2], None), ([2, 2, 2, 2], None)],
    ids=["busbar fault, reversed", "F2 faulty, reversed", "F2 faulty", "busbar fault"],
)
def test_a_ct_is_suspected_only_if_reversing_it_would_explain_the_currents(reactive_a, suspect):
    # From a zero of u0, since a jump would need a transient to go with it.
    record = from_phasors(simulated().substation, -5000j, reactive_a)

    fusion = finding(locate(without_site(record)), "fusion")

    assert ("CT of F2 were reversed" in fusion.reason) == bool(suspect)
    assert (fusion.confidence <= 0.8) == bool(suspect)


def test_a_reversed_u0_names_no_healthy_feeder():
    record = simulated()
    feeders = {name: Currents(c.residual) for name, c in record.feeders.items()}
    location = locate(without_site(replace(record, u0=-record.u0, feeders=feeders)))
    assert location.feeder is None
    assert "polarity" in finding(location, "qu2").reason


def test_noise_alone_names_nothing():
    record = simulated(ohms=1e12)
    assert wrong_methods(locate(record)) == {}


def test_a_capacitance_draws_a_straight_qu_line_of_its_own_slope():
    angle = np.linspace(0.3, 4, 400)
    u0, current = 1000 * np.sin(angle), 2e-6 * 1000 * 314 * np.cos(angle)

    voltage, charge = qu_curve(u0, current, rate_hz=314 / (angle[1] - angle[0]))

    assert charge == pytest.approx(2e-6 * voltage, abs=1e-7)
    assert qu_slope_f(voltage, charge) == pytest.approx(2e-6, rel=1e-3)
