import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from streams.channels import bind
from streams.raw import RawChannel
from tests.streams.channels.signals import BALANCED, TIMES_S, Bound, network, recording, wave

KEYS = ["ua", "ub", "uc", "u0", "ia", "ib", "ic", "ir"]
NAMES = {
    "ABB 615": "U1,U2,U3,Uo,IL1,IL2,IL3,Io",
    "ABB 670": "LINE_UL1,LINE_UL2,LINE_UL3,LINE_UN,LINE_IL1,LINE_IL2,LINE_IL3,LINE_IN",
    "ABB, second winding": "UL1B,UL2B,UL3B,UresB,IL1B,IL2B,IL3B,IoB",
    "ABB, letters": "ULA,ULB,ULC,UN,ILA,ILB,ILC,IN",
    "Siemens 4": "uL1,uL2,uL3,uen,iL1,iL2,iL3,iEE",
    "Siemens, to earth": "UL1-E,UL2-E,UL3-E,3U0*,IL1,IL2,IL3,3I0*",
    "Siemens 5": "MPV3p1:V A,MPV3p1:V B,MPV3p1:V C,MPV3p1:VN,"
    "MPI3p1:I A,MPI3p1:I B,MPI3p1:I C,MPI3p1:IN",
    "SEL 351": "VA(kV),VB(kV),VC(kV),3V0,IA(A),IB(A),IC(A),IG(A)",
    "SEL 451": "VAY,VBY,VCY,3V0Y,IAW,IBW,ICW,IGW",
    "Schneider Sepam": "V1,V2,V3,V0,I1,I2,I3,I0",
    "Schneider MiCOM": "VAN,VBN,VCN,VN,IA,IB,IC,IN Sensitive",
    "Schneider Easergy": "UL1,UL2,UL3,Uo,IL1,IL2,IL3,Io1",
    "GE": "F5-VA,F6-VB,F7-VC,F8-VN,F1-IA,F2-IB,F3-IC,F4-IG",
    "Chinese, letters": "母线电压Ua,母线电压Ub,母线电压Uc,母线零序电压3Uo,"
    "东线电流Ia,东线电流Ib,东线电流Ic,东线电流3Io",
    "Chinese, words": "A相电压,B相电压,C相电压,零序电压,A相电流,B相电流,C相电流,零序电流",
    "Chinese, numbered": "5-Ua,6-Ub,7-Uc,8-3U0,1-Ia,2-Ib,3-Ic,4-3I0",
    "Chinese, coded": "010AUA,010AUB,010AUC,010AU0,010BIA,010BIB,010BIC,010BI0",
    "Russian, Cyrillic phases": "Uа,Uв,Uс,3Uо,Iа,Iв,Iс,3Iо",
    "Russian, words": "Напряжение фазы А,Напряжение фазы В,Напряжение фазы С,Напряжение 3U0,"
    "Ток фазы А,Ток фазы В,Ток фазы С,Ток нулевой последовательности",
    "English words": "Phase A Voltage,Phase B Voltage,Phase C Voltage,Neutral Voltage,"
    "Current L1,Current L2,Current L3,Residual current",
    "snake case": "voltage_a,voltage_b,voltage_c,voltage_n,i_a,i_b,i_c,i_n",
    "R, S, T": "UR,US,UT,U0,IR,IS,IT,IE",
    "R, Y, B": "VR,VY,VB,VN,IR,IY,IB,IN",
    "PMU": "VALPM,VBLPM,VCLPM,V0LPM,IAWPM,IBWPM,ICWPM,INWPM",
    "underscores": "U_L1_N,U_L2_N,U_L3_N,U_N_E,I_L1,I_L2,I_L3,I_N",
    "Chinese, z for zero": "Ua,Ub,Uc,Uz,Ia,Ib,Ic,Iz",
    "IEC 61850": "PhV.phsA,PhV.phsB,PhV.phsC,PhV.neut,A.phsA,A.phsB,A.phsC,A.res",
    "Siemens 5, German": "U L1-N,U L2-N,U L3-N,U-Wdl.-N 1 - U0,I-Wdl. 1 - 3xI_I L1,"
    "I-Wdl. 1 - 3xI_I L2,I-Wdl. 1 - 3xI_I L3,I-Wdl.-N 1 - I_3I0",
    "Portuguese": "Tensão Fase A,Tensão Fase B,Tensão Fase C,Tensão de Neutro,"
    "Corrente Fase A,Corrente Fase B,Corrente Fase C,Corrente de Neutro",
    "Brazilian colours": "VA,VB,VV,VN,Corrente IA,Corrente IB,Corrente IV,IN",
    "Spanish": "Tensión VA,Tensión VB,Tensión VC,Tensión homopolar,"
    "Corriente IA,Corriente IB,Corriente IC,Corriente de tierra",
    "German": "Spannung L1,Spannung L2,Spannung L3,Verlagerungsspannung,"
    "Strom L1,Strom L2,Strom L3,Erdstrom",
    "U, V, W": "UU,UV,UW,U0,IU,IV,IW,I0",
    "RTDS": "VBUS1A,VBUS1B,VBUS1C,U0,IBRK1A,IBRK1B,IBRK1C,IN",
    "micro-PMU": "L1,L2,L3,U0,C1,C2,C3,IN",
    "only the currents": "CH1,CH2,CH3,CH4,IA,IB,IC,IN",
    "no meaning": "CH1,CH2,CH3,CH4,CH5,CH6,CH7,CH8",
}


@pytest.fixture(scope="module")
def net():
    return network()


def named(net, names, keys=KEYS):
    return {name: net[key] for name, key in zip(names.split(","), keys, strict=True)}


def voltages(net, pattern="{}"):
    return {pattern.format(f"U{p}"): net[f"u{p}"] for p in "abc"}


def feeders_by_busbar(columns):
    bindings = bind(recording(columns))
    return {b.substation.id: [feeder.id for feeder in b.substation.feeders] for b in bindings}


@pytest.mark.parametrize("names", NAMES.values(), ids=NAMES)
def test_each_makers_names_give_one_busbar_and_one_feeder(net, names):
    bound = Bound(named(net, names))
    assert bound.roles == KEYS
    assert len(bound.feeders) == 1
    assert [channel.name for channel in bound.block.channels] == names.split(",")
    assert_allclose(bound["u0"], net["u0"], atol=0.01)


def test_unit_and_phase_fields_are_enough(net):
    fields = zip(KEYS, "VVVVAAAA", "ABCNABCN", strict=True)
    columns = {
        RawChannel(name=f"input {n}", unit=unit, phase=phase, circuit="Oak" * (unit == "A")): net[
            key
        ]
        for n, (key, unit, phase) in enumerate(fields)
    }
    assert (Bound(columns).roles, Bound(columns).feeders) == (KEYS, ["Oak"])


def test_residual_only_feeders_stay_apart_from_the_one_with_phases(net):
    currents = named(net, "F1 IA,F1 IB,F1 IC,F2 IN", ["ia", "ib", "ic", "healthy"])
    assert Bound(voltages(net) | currents).feeders == ["F1", "F2"]


def test_numbered_residuals_are_feeders(net):
    currents = named(net, "I01,I02,I03", ["ir", "healthy", "healthy"])
    assert Bound(voltages(net) | currents).feeders == ["F1", "F2", "F3"]


def test_of_two_residual_inputs_the_wired_one_is_taken(net):
    currents = named(net, "IA,IB,IC", KEYS[4:7]) | {"IN": 0 * TIMES_S, "IG": net["ir"]}
    bound = Bound(voltages(net) | currents)
    assert bound.feeders == ["F1"]
    assert_allclose(bound["ir"], net["ir"], atol=1e-4)


def test_incomer_coil_and_spare_inputs_are_not_feeders(net):
    names = "Incomer IN,Petersen coil IN,Spare 3I0,消弧线圈3I0,Oak IN"
    bound = Bound(voltages(net) | named(net, names, ["healthy"] * 5))
    assert bound.feeders == ["Oak"]
    assert bound.roles.count("other") == 4
    assert "not outgoing feeders: Incomer, Petersen coil" in bound.warnings


@pytest.mark.parametrize(
    ("one", "two"),
    [("Bus 1", "Bus 2"), ("10kV I母", "10kV II母"), ("1СШ", "2СШ"), ("BB_A", "BB_B")],
)
def test_two_bus_sections_each_get_their_feeders(net, one, two):
    columns = voltages(network(0), one + " {}") | voltages(net, two + " {}")
    columns |= {f"{two} Elm 3I0": net["ir"], f"{one} Oak 3I0": 0 * TIMES_S}
    assert feeders_by_busbar(columns) == {"north": [f"{one} Oak"], "north-2": [f"{two} Elm"]}


def test_a_feeder_that_names_no_section_goes_with_the_disturbed_one(net):
    columns = voltages(network(0), "Bus 1 {}") | voltages(net, "Bus 2 {}") | {"Oak IN": net["ir"]}
    assert feeders_by_busbar(columns) == {"north": [], "north-2": ["Oak"]}


def test_feeders_follow_the_voltages_that_they_are_listed_after(net):
    columns = voltages(network(0), "Bus 1 {}") | {"Oak IN": 0 * TIMES_S}
    columns |= voltages(net, "Bus 2 {}") | {"Elm IN": net["ir"]}
    assert feeders_by_busbar(columns) == {"north": ["Oak"], "north-2": ["Elm"]}


def test_bays_that_share_a_displaced_neutral_are_one_busbar(net):
    columns = voltages(net, "Oak {}") | {"Oak IN": net["ir"]}
    columns |= voltages(net, "Elm {}") | {"Elm IN": net["healthy"]}
    assert feeders_by_busbar(columns) == {"north": ["Oak", "Elm"]}


def test_unwired_voltage_inputs_are_no_second_busbar(net):
    noise = np.random.default_rng(2).normal(size=(3, len(TIMES_S)))
    columns = {f"U{p}2": row for p, row in zip("abc", noise, strict=True)} | voltages(net, "{}1")
    assert Bound(columns).roles == ["other"] * 3 + KEYS[:3]


def test_a_dead_busbar_whose_neutral_rings_is_passed_on_as_it_is():
    ringing = wave(900, hz=17) * np.exp(-5 * TIMES_S)
    bound = Bound(dict.fromkeys(["Ua", "Ub", "Uc", "U0"], ringing))
    assert (bound.roles, bound.findings) == (KEYS[:4], [])


@pytest.mark.parametrize("names", ["Uab,Ubc,Uca", "U12,U23", "UL2-L3,UL3-L1", "U21,U32"])
def test_phase_voltages_are_built_from_line_voltages_and_u0(net, names):
    lines = [net["ua"] - net["ub"], net["ub"] - net["uc"], net["uc"] - net["ua"]]
    lines = lines[1:] if names.startswith("UL2") else lines
    bound = Bound(dict(zip(names.split(","), lines, strict=False)) | {"3U0": 3 * net["u0"]})
    for key in KEYS[:4]:
        assert_allclose(bound[key], net[key], atol=6)


def test_two_phase_currents_alone_make_up_no_residual(net):
    bound = Bound(voltages(net) | named(net, "Ia,Ic", ["ia", "ic"]))
    assert bound.roles == ["ua", "ub", "uc", "ia", "ic"]
    assert "cannot be traced to it" in bound.warnings


def test_two_phase_currents_and_the_residual_give_the_third(net):
    bound = Bound(voltages(net) | named(net, "Ia,Ic,3I0", ["ia", "ic", "ir"]))
    assert_allclose(bound["ib"], net["ib"], atol=0.2)


def test_a_pmus_sequence_components_are_not_phases():
    columns = {name: np.array([5774 * BALANCED[k]]) for k, name in enumerate(["VA", "VB", "VC"])}
    columns |= {"V1": np.array([5774j]), "I1": np.array([90j]), "I0": np.array([2j])}
    bound = Bound(columns)
    assert bound.roles == ["ua", "ub", "uc", "ir"]
    assert bound["ir"] == pytest.approx([6j])


@pytest.mark.parametrize(
    ("name", "closed"),
    [("F1 52A", 1), ("F1 CB closed", 1), ("F1 52b", 0), ("F1断路器分位", 0), ("РПВ F1", 1)],
)
def test_a_breaker_contact_is_one_while_closed(net, name, closed):
    is_closed = TIMES_S < 0.3
    contacts = {"F1 CB close cmd": 0 * TIMES_S, "F12 52A": 0 * TIMES_S, name: is_closed == closed}
    columns = voltages(net) | {"F1 IN": net["ir"], "F2 IN": net["healthy"]}
    bound = Bound(columns | {RawChannel(name=n, status=True): v for n, v in contacts.items()})
    assert_allclose(bound["breaker"], is_closed)
    assert bound.block.channels[-1].feeder == "F1"


def test_a_lone_unknown_column_still_goes_along_for_its_distortion():
    assert Bound({"signal": wave(230)}).roles == ["other"]


PIECES = [*"UVIABCNL0123 _-/(", "bus", "母", "相", "52a", "phase ", "kV", "mag", "res", "\\"]


@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=5).map("".join), min_size=1, max_size=9))
def test_any_names_give_distinct_channels(names):
    for binding in bind(recording(dict(zip(names, network().values(), strict=False)))):
        roles = [channel for channel in binding.channels if channel.role != "other"]
        assert len(set(roles)) == len(roles)


@pytest.mark.parametrize(
    ("pattern", "feeder"),
    [
        ("Corrente I{}", "F1"),
        ("MPI3p1:I {}", "F1"),
        ("Meas.point I-3ph 1:I {}", "F1"),
        ("CT1 I{}", "F1"),
        ("保护电流{}相", "F1"),
        ("I{}WPM", "F1"),
        ("Corrente I{} Alimentador 3", "Alimentador 3"),
        ("Oak CT1 I{}", "Oak CT1"),
        ("12 I{}", "F12"),
    ],
)
def test_words_for_current_and_makers_prefixes_are_no_feeder_names(net, pattern, feeder):
    currents = {pattern.format(p.upper()): net[f"i{p}"] for p in "abc"}
    assert Bound(voltages(net) | currents).feeders == [feeder]


@pytest.mark.parametrize("gain", [1, 1.03, -1, 1 / 3, 20])
def test_a_residual_that_is_the_sum_of_three_phases_joins_them_whatever_its_name(net, gain):
    bound = Bound(
        voltages(net, "{}")
        | named(net, "Oak IA,Oak IB,Oak IC", KEYS[4:7])
        | {"Toroid 5 IN": gain * net["ir"]}
    )
    assert bound.feeders == ["Oak"]
    assert_allclose(bound["ir"], net["ir"], atol=1)


def test_among_many_feeders_only_the_equal_residual_joins(net):
    columns = voltages(net) | named(net, "Oak IA,Oak IB,Oak IC", KEYS[4:7])
    columns |= {"Elm IN": -net["ir"], "Toroid IN": net["ir"], "Ash IN": net["healthy"]}
    assert Bound(columns).feeders == ["Oak", "Elm", "Ash"]


@pytest.mark.parametrize("second", ["I{}X", "Meas I{}"])
def test_a_far_end_or_a_second_core_is_no_second_feeder(net, second):
    currents = {name.format(p.upper()): net[f"i{p}"] for name in ("I{}", second) for p in "abc"}
    assert Bound(voltages(net) | currents).feeders == ["F1"]


@pytest.mark.parametrize("names", ["Uab,Ubc,Uca", "U12,U23"])
def test_phase_voltages_that_are_called_line_voltages_are_found_out(net, names):
    bound = Bound(dict(zip(names.split(","), map(net.get, KEYS), strict=False)) | {"U0": net["u0"]})
    assert "behave as phase voltages" in bound.warnings
    for key in KEYS[:3]:
        assert_allclose(bound[key], net[key], atol=15)


def test_blue_is_phase_c_where_the_phase_field_says_so(net):
    names = [("VR", "A"), ("VY", "B"), ("VB", "C")]
    columns = {RawChannel(name=n, phase=p, unit="V"): net[f"u{p.lower()}"] for n, p in names}
    assert Bound(columns).roles == KEYS[:3]
