import numpy as np
import pytest
from numpy.testing import assert_allclose

from streams.channels import bind
from tests.streams.channels.signals import (
    BALANCED,
    PHASE_V,
    TIMES_S,
    Bound,
    network,
    recording,
    wave,
)

KEYS = ["ua", "ub", "uc", "u0", "ia", "ib", "ic", "ir"]


@pytest.fixture
def net():
    return {key: values for key, values in network().items() if key in KEYS}


def assert_restored(bound, net):
    for key in KEYS:
        assert_allclose(bound[key], net[key], atol=0.01 * np.abs(net[key]).max(), err_msg=key)


@pytest.mark.parametrize("start_s", [0, 0.15, 0.39, 1])
@pytest.mark.parametrize("u0_pu", [-1, -0.8 + 0.3j, -0.5 - 0.5j, 0.02j, -1.2 * BALANCED[1]])
@pytest.mark.parametrize("hz", [49.5, 60])
def test_a_true_earth_fault_is_no_wiring_mistake(u0_pu, start_s, hz):
    signals = network(u0_pu, start_s, hz)
    assert Bound({key: signals[key] for key in KEYS}).findings == []


@pytest.mark.parametrize("start_s", [0, 0.15])
def test_a_fault_on_a_solidly_earthed_network_is_no_blown_fuse(start_s):
    signals, faulted = network(0), start_s <= TIMES_S
    columns = {key: signals[key] for key in ("ua", "ub", "uc", "ia", "ib", "ic")}
    columns["ua"] = columns["ua"] * np.where(faulted, 0.1, 1)
    columns["ia"] = columns["ia"] + wave(-3000j) * faulted
    assert Bound(columns).findings == []


@pytest.mark.parametrize(
    ("key", "factor", "said"),
    [
        ("u0", 3, "u0 is 3·U0"),
        ("u0", np.sqrt(3), "open delta"),
        ("u0", -3, "reversed polarity"),
        ("ir", -1, "reversed polarity"),
        ("ir", 1 / 3, "a third"),
        ("ir", 12, "12 times"),
        ("ub", -1, "ub has reversed polarity"),
        ("ic", -1, "ic has reversed polarity"),
    ],
)
def test_a_wrong_scale_or_sign_is_corrected_and_reported(net, key, factor, said):
    bound = Bound(net | {key: factor * net[key]})
    assert_restored(bound, net)
    assert said in bound.warnings
    assert len(bound.findings) == 1


def test_3u0_is_found_in_a_fault_that_stood_from_the_start():
    signals = network(start_s=0)
    bound = Bound({key: signals[key] for key in KEYS} | {"u0": 3 * signals["u0"]})
    assert_restored(bound, signals)


def test_3u0_is_found_in_phasors():
    u0 = np.linspace(0, 900j, 20)
    columns = {f"U{p}": PHASE_V * BALANCED[k] + u0 for k, p in enumerate("abc")}
    assert_allclose(Bound(columns | {"U0": 3 * u0})["u0"], u0, atol=0.01)


def test_with_no_evidence_the_name_gives_the_scale():
    signals = network(0)
    bound = Bound({key: signals[key] for key in KEYS[:3]} | {"3U0": wave(30)})
    assert_allclose(bound["u0"], wave(10), atol=1e-4)
    assert "Going by its name" in bound.warnings


def test_a_full_fault_shows_the_scale_and_sign_of_u0_beside_line_voltages():
    signals = network(-BALANCED[2])
    lines = {"Uab": signals["ua"] - signals["ub"], "Ubc": signals["ub"] - signals["uc"]}
    assert_allclose(Bound(lines | {"U0": -np.sqrt(3) * signals["u0"]})["uc"], signals["uc"], atol=6)


def test_phase_cts_that_are_all_reversed_are_told_from_a_reversed_residual(net):
    assert_restored(Bound(net | {key: -net[key] for key in ("ia", "ib", "ic")}), net)


def test_voltages_that_turn_against_the_currents_are_put_back(net):
    bound = Bound(net | {"ub": net["uc"], "uc": net["ub"]})
    assert_restored(bound, net)
    assert "uc is taken as phase B" in bound.warnings


def test_an_idle_feeder_keeps_its_letters_beside_swapped_voltages(net):
    idle = {f"F2 {key}": 1e-3 * net[key] for key in ("ia", "ib", "ic")}
    (binding,) = bind(recording(net | {"ub": net["uc"], "uc": net["ub"]} | idle))
    assert binding.busbar.currents["F2", None]["ib"].name == "F2 ib"


def test_swapped_phases_show_through_unequal_gains(net):
    assert "swapped" in Bound({"ua": net["ua"], "ub": 4 * net["uc"], "uc": net["ub"]}).warnings


def test_swapped_line_voltages_are_put_back(net):
    lines = {"Uab": net["ua"] - net["uc"], "Ubc": net["uc"] - net["ub"], "U0": net["u0"]}
    bound = Bound(lines | {key: net[key] for key in ("ia", "ib", "ic")})
    assert_allclose(bound["ub"], net["ub"], atol=6)


def test_swapped_currents_are_reported(net):
    assert "swapped" in Bound(net | {"ia": net["ib"], "ib": net["ia"]}).warnings


@pytest.mark.parametrize("key", ["u0", "ir", "ib"])
def test_a_dead_channel_is_replaced_by_what_the_others_give(net, key):
    bound = Bound(net | {key: 0 * TIMES_S})
    assert f"{key} is a dead channel" in bound.warnings
    assert key == "ib" or key not in bound.roles


def test_a_broken_conductor_is_no_dead_channel():
    signals = network(0)
    open_b = {"ia": wave(80), "ib": 0 * TIMES_S, "ic": wave(-80)}
    assert Bound({key: signals[key] for key in KEYS[:3]} | open_b).findings == []


def test_a_quiet_residual_is_kept_for_the_fault_to_come():
    signals = network(0)
    bound = Bound({key: signals[key] for key in KEYS} | {"ir": 0 * TIMES_S, "u0": np.nan * TIMES_S})
    assert bound.roles == KEYS


@pytest.mark.parametrize("start_s", [0, 0.2])
def test_a_blown_fuse_is_reported_and_the_measured_u0_kept(start_s):
    signals = {key: values for key, values in network(0).items() if key in KEYS}
    bound = Bound(signals | {"uc": signals["uc"] * (start_s > TIMES_S)})
    assert len(bound.findings) == 1
    assert "fuse" in bound.warnings
    assert np.abs(bound["u0"]).max() < 10


def test_clipping_is_reported_but_a_coarse_converter_is_not():
    signals = network(0, hz=49.7)
    columns = {key: signals[key] for key in KEYS[:3]} | {"ir": np.round(wave(6, 49.7))}
    bound = Bound(columns | {"ub": np.clip(signals["ub"], -7000, 7000)})
    assert bound.findings == ["Clipping cuts off the peaks of ub."]


def test_residual_cts_that_are_all_reversed_are_turned_but_a_faulty_loop_is_not():
    signals = network()
    columns = {key: signals[key] for key in KEYS[:3]}
    loop = {"F1 IN": signals["ir"], "F2 IN": signals["ir"], "F3 IN": signals["healthy"]}
    assert Bound(columns | loop).findings == []
    backwards = {"F1 IN": -signals["ir"]} | {f"F{n} IN": -signals["healthy"] for n in (2, 3, 4)}
    assert_allclose(Bound(columns | backwards).block.values[:, 3], signals["ir"], atol=1e-4)


def test_hum_on_idle_inputs_corrects_nothing():
    hum = {"ua": 1, "ub": BALANCED[2], "uc": BALANCED[1], "ia": -0.1}
    hum |= {"ib": 0.1 * BALANCED[1], "ic": 0.1 * BALANCED[2]}
    assert Bound({key: wave(phasor) for key, phasor in hum.items()}).findings == []


def test_beside_line_voltages_the_healthy_feeders_show_a_reversed_u0():
    signals = network(-0.3 + 0.3j)
    lines = {"Uab": signals["ua"] - signals["ub"], "Ubc": signals["ub"] - signals["uc"]}
    feeders = {"F1 IN": signals["ir"]} | {f"F{n} IN": signals["healthy"] for n in (2, 3, 4)}
    assert_allclose(Bound(lines | feeders | {"U0": -signals["u0"]})["ua"], signals["ua"], atol=6)


@pytest.mark.parametrize("is_whole", [True, False], ids=["file", "stream"])
def test_a_network_that_turns_backwards_keeps_its_letters(net, is_whole):
    columns = net | {"ub": net["uc"], "uc": net["ub"], "ib": net["ic"], "ic": net["ib"]}
    (binding,) = bind(recording(columns), is_whole=is_whole)
    assert all(key == tap.name for key, tap in binding.busbar.voltages.items())
    assert "turn A-C-B" in binding.warnings[-1]


def test_a_subharmonic_resonance_does_not_rescale_u0():
    signals = network(0)
    lines = {"Uab": signals["ua"] - signals["ub"], "Ubc": signals["ub"] - signals["uc"]}
    assert not any(
        "scaled" in text for text in Bound(lines | {"U0": wave(2.2 * PHASE_V, 24.3)}).findings
    )


def test_coils_that_make_every_feeder_lag_do_not_turn_u0_round():
    since_s = np.maximum(TIMES_S - 0.1, 0)
    ringing = 3000 * np.exp(-150 * since_s) * np.sin(2 * np.pi * 300 * since_s)
    u0 = wave(1j * PHASE_V) * (since_s > 0) + ringing
    charging = np.gradient(u0, TIMES_S) * 1e-6
    coil = np.cumsum(u0) / 2000 * 1.5e-6 * (100 * np.pi) ** 2
    columns = {"U0": u0} | {f"F{n} IN": n * (charging + coil) for n in (1, 2, 3, 4)}
    assert Bound(columns).findings == []
