"""One fault, one verdict, whether a recorder's samples or a PMU's phasors show it."""

from dataclasses import replace

import pytest

from processors.events import Verdict
from processors.physics.verdict import recording_verdict
from processors.thresholds import Thresholds
from streams.simulator import EarthFault, History, Recording, StandingFault, random_network
from tests.processors.runs import earth_faults, final_events, run


def verdicts(earthing, ohms, **thresholds):
    """Of a fault that still stands when the data ends: from samples, then from phasors."""
    network = random_network(3, earthing=earthing, feeders=4, nominal_hz=50)
    place = {"feeder": "F2", "phase": "B"}
    sources = (
        Recording(
            network,
            [EarthFault(start_s=0.4, resistance_ohm=ohms, **place)],
            duration_s=1.6,
            rate_hz=4000,
        ),
        History(
            network,
            [StandingFault(start_s=2 * 3600, initial_ohm=ohms, **place)],
            duration_s=4 * 3600,
        ),
    )
    found = []
    for source in sources:
        substation = replace(source.substation, thresholds=Thresholds(**thresholds))
        results = run(substation, source.blocks())
        said = {fault.verdict for fault in earth_faults(final_events(results))}
        # A leak too faint to move U0 far is an alert, which a recording's verdict counts likewise.
        said |= {"incipient" for alert in results.alerts if alert.rule == "incipient_fault"}
        found.append("permanent" if "permanent" in said else next(iter(said), "normal"))
    return found


@pytest.mark.parametrize("earthing", ["isolated", "compensated", "resistor"])
@pytest.mark.parametrize("ohms", [100, 1000, 4000, 7000, 20e3, 50e3])
def test_samples_and_phasors_agree(earthing, ohms):
    assert verdicts(earthing, ohms) == 2 * ["permanent" if ohms < 5000 else "incipient"]


@pytest.mark.parametrize(
    ("ohms", "breakdown_ohm", "verdict"), [(7000, 10e3, "permanent"), (4000, 2000, "incipient")]
)
def test_the_breakdown_resistance_moves_both(ohms, breakdown_ohm, verdict):
    assert verdicts("compensated", ohms, breakdown_resistance_ohm=breakdown_ohm) == 2 * [verdict]


@pytest.mark.parametrize(
    ("events", "duration_s", "verdict"),
    [
        ([], 1, "normal"),
        (["disturbance", "not_assessed"], 1, "not_assessed"),
        (["not_assessed", "incipient"], 1, "incipient"),
        (["not_assessed"], 3600, "disturbance"),
    ],
)
def test_a_doubt_outranks_switching_in_a_clip_but_never_a_fault(events, duration_s, verdict):
    assert recording_verdict(map(Verdict, events), duration_s) == verdict
