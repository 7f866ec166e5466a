"""The alerts on what stands, from a live stream of samples."""

import pytest

from streams.simulator import BrokenConductor, EarthFault, Recording, random_case, random_network
from tests.processors.monitoring.faults.bench import happened
from tests.processors.runs import run

HERE = {"start_s": 0.5, "feeder": "F2", "phase": "B"}


def alerts_of(during, calm_s=2.0):
    """Of a recording, followed at once by the same network with nothing wrong."""
    start_us = during.start_us + round(during.duration_s * 1e6)
    calm = Recording(during.network, duration_s=calm_s, rate_hz=1000, start_us=start_us)
    results = run(during.substation, [*during.blocks(), *calm.blocks()])
    changes = {(a.key, a.status): (a.rule, a.status, a.feeder, a.phase) for a in results.alerts}
    return list(changes.values()), happened(results)


@pytest.mark.parametrize("earthing", ["compensated", "solid"])
def test_a_broken_conductor_is_one_urgent_alert_and_no_earth_fault(earthing):
    network = random_network(4, earthing=earthing, feeders=3)
    alerts, events = alerts_of(
        Recording(network, [BrokenConductor(**HERE)], duration_s=7, rate_hz=1000)
    )
    assert alerts == [
        ("broken_conductor", status, "F2", "B") for status in ("escalated", "cleared")
    ]
    assert "earth_fault" not in {event.kind for event in events}


def test_a_fault_that_stands_on_solid_earthing_is_sustained_until_its_current_stops():
    network = random_network(4, earthing="solid", feeders=3)
    fault = EarthFault(**HERE, resistance_ohm=400, duration_s=5)
    alerts, _ = alerts_of(Recording(network, [fault], duration_s=6, rate_hz=1000))
    assert alerts == [("sustained_fault", status, "F2", "B") for status in ("raised", "cleared")]


def test_ferroresonance_is_its_own_alert_and_no_sustained_fault():
    network = random_network(2, earthing="isolated", feeders=3)
    alerts, _ = alerts_of(
        random_case(2, "ferroresonance", network=network, duration_s=6, rate_hz=1000)
    )
    assert [alert[:2] for alert in alerts] == [
        ("ferroresonance", "raised"),
        ("ferroresonance", "cleared"),
    ]
