from dataclasses import replace

import pytest

from processors.location.locate import locate
from processors.location.neutral_voltage import resistance_from_magnitudes_ohm
from tests.processors.location.faults import cropped, finding, simulated, without_site


@pytest.mark.parametrize("admittance_s", [2e-3j, 1e-4 - 3e-4j, 1e-3 + 2e-3j, 2e-4 + 0j])
@pytest.mark.parametrize("ohms", [0.0, 300.0, 200e3])
def test_the_magnitude_formula_inverts_the_equivalent_circuit(admittance_s, ohms):
    u0_v = 11547 / abs(1 + ohms * admittance_s)
    assert resistance_from_magnitudes_ohm(11547, u0_v, admittance_s) == pytest.approx(ohms)


@pytest.mark.parametrize("ohms", [3e3, 60e3])
@pytest.mark.parametrize("earthing", ["isolated", "resistor"])
def test_the_neutral_voltage_gives_phase_and_resistance(earthing, ohms):
    location = locate(simulated(earthing, ohms, seconds=0.8))
    assert finding(location, "neutral_voltage", "phase").answer == "B"
    for method in ("neutral_voltage", "magnitudes"):
        assert finding(location, method, "resistance").answer == pytest.approx(ohms, rel=0.1)


def test_near_resonance_the_nameplate_is_not_trusted():
    record = simulated("compensated", 3e3, seconds=0.8)
    capacitive_a = sum(feeder.capacitive_a for feeder in record.substation.feeders)
    tuned = replace(record.substation, neutral_inductive_a=capacitive_a, neutral_resistive_a=0.5)
    resistance = finding(locate(replace(record, substation=tuned)), "magnitudes", "resistance")
    assert resistance.answer is None
    assert "resonance" in resistance.reason


@pytest.mark.parametrize("ohms", [5.0, 3e3, 500e3])
def test_the_sectors_name_the_phase_in_an_isolated_network(ohms):
    location = locate(simulated("isolated", ohms, seconds=0.8))
    assert finding(location, "angle_sectors", "phase").answer == "B"


def test_phase_earthing_is_advised_for_a_lasting_fault():
    location = locate(simulated(ohms=20.0))
    assert location.phase_earthing_advised is True
    assert finding(location, "phase_earthing", "advice").answer == "earth phase B"


@pytest.mark.parametrize(
    ("record", "advised", "reason"),
    [
        (lambda: simulated(ohms=20.0, lasts_s=0.05), False, "over within the 100 ms"),
        (lambda: simulated(ohms=60e3, seconds=0.8), False, "rose by less"),
        (lambda: replace(simulated(), phase="A"), False, "do not agree"),
        (lambda: simulated("compensated"), None, "isolated"),
        (lambda: without_site(simulated()), None, "isolated"),
        (lambda: cropped(simulated(), 0, simulated().onset + 200), None, "recording ends"),
    ],
)
def test_phase_earthing_is_withheld_with_its_reason(record, advised, reason):
    location = locate(record())
    assert location.phase_earthing_advised is advised
    assert reason in finding(location, "phase_earthing", "advice").reason
