import numpy as np
import pytest
from pytest import approx

from processors.site import Earthing, Feeder, MeasuringPoint, Substation
from streams.simulator import (
    CASES,
    HISTORIES,
    ScenarioError,
    network_of,
    random_case,
    random_history,
    random_network,
)

OPENED, CLOSED = "breaker_opened", "breaker_closed"
KINDS = {
    "healthy": [],
    "short_circuit": ["short_circuit", OPENED],
    "double_earth_fault": ["earth_fault", "double_earth_fault", OPENED, OPENED],
    "evolving": ["earth_fault", "short_circuit", OPENED],
    "high_speed_reclosure": ["earth_fault", OPENED, CLOSED],
    "delayed_reclosure": ["earth_fault", OPENED, CLOSED, OPENED, CLOSED],
    "lockout": ["earth_fault", OPENED, CLOSED, OPENED, CLOSED, OPENED],
    "blown_fuse": ["fuse_failure"],
    "load": ["load_switching"],
    "two_phase_load": ["load_switching"],
    "capacitor": ["capacitor_switching"],
    "line": ["line_switching"],
    "coil_step": ["coil_retuning"],
    "fast_trip": ["earth_fault", OPENED],
    "single_pole_trip": ["earth_fault", OPENED, CLOSED],
    "two_phases_to_earth": ["earth_fault", "double_earth_fault", OPENED],
    "cross_country": ["earth_fault", "double_earth_fault"],
    "dc_tail": ["short_circuit", OPENED],
    "ferroresonance": ["earth_fault", "ferroresonance"],
    "single_pole_switching": ["line_switching"],
    "sag": ["disturbance"],
    "offset": [],
    "interruption": ["interruption"],
    **{f"broken_{how}": ["broken_conductor"] for how in ("hanging", "source_side", "load_side")},
    **{c: ["load_switching"] for c in ("single_phase_load", "load_ramp", "motor_start", "inrush")},
}


@pytest.mark.parametrize(("seed", "what"), list(enumerate(CASES)))
def test_each_case_has_its_truth_and_physical_voltages(seed, what):
    recording = random_case(seed, what, rate_hz=2000)
    assert [truth.kind for truth in recording.truth] == KINDS.get(what, ["earth_fault"])
    peak_pu = abs(recording.block().values[:, :3]).max() / (2**0.5 * recording.network.nominal_v)
    assert 0.95 < peak_pu < 4


@pytest.mark.parametrize("what", HISTORIES)
def test_each_history_has_a_fault_only_if_its_name_says_so(what):
    history = random_history(3, what, frame_hz=0.01)
    assert len(history.faults) == (what in ("creeping", "standing", "tree"))
    assert bool(history.changes) == (what != "quiet")
    assert np.isfinite(history.block().values[:, :4]).all()


def test_a_seed_gives_the_same_samples_every_time_and_another_seed_does_not():
    first, again, other = (random_case(s, "emanuel").block().values[:, 3] for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_an_unknown_name_is_refused_with_the_known_ones():
    with pytest.raises(ScenarioError, match="restriking"):
        random_case(1, "restrike")
    with pytest.raises(ScenarioError, match="creeping"):
        random_history(1, "creep")


def test_nameplates_are_up_to_eight_percent_off():
    errors = [
        rated.capacitive_a / (sum(line.capacitance_f) * network.amperes_per_farad) - 1
        for network in map(random_network, range(30))
        for line, rated in zip(network.lines, network.nameplate.feeders, strict=True)
    ]
    assert 0.07 < np.abs(errors).max() <= 0.081


def test_a_network_built_on_a_site_keeps_what_the_site_says():
    point = MeasuringPoint(id="mill", distance_km=7)
    feeders = (
        Feeder(id="west", capacitive_a=4, length_km=25, l1_mh_per_km=1.1, points=(point,)),
        Feeder(id="town", capacitive_a=30),
        Feeder(id="bare"),
    )
    substation = Substation(id="north", nominal_kv=22, neutral_inductive_a=40, feeders=feeders)
    network = network_of(substation)
    west, town, _ = network.lines
    assert (network.nameplate, network.earthing) == (substation, Earthing.COMPENSATED)
    assert (west.length_km, west.l1_mh_per_km, west.points) == (25, 1.1, (("mill", 7),))
    assert sum(town.capacitance_f) * network.amperes_per_farad == approx(30, rel=0.01)
    assert (network.inductive_a, town.cable, west.cable) == (40, True, False)
