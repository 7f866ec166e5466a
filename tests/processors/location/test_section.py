from dataclasses import replace

import pytest

from processors.location.locate import locate
from tests.processors.location.faults import finding, simulated


def with_points(earthing="isolated", ohms=500.0, share=0.5):
    length_km = simulated(points=2).substation.feeder("F2").length_km
    return simulated(earthing, ohms, km=share * length_km, points=2)


@pytest.mark.parametrize(
    ("share", "section"), [(0.15, "busbar to P1"), (0.5, "P1 to P2"), (0.85, "beyond P2")]
)
@pytest.mark.parametrize(("earthing", "ohms"), [("isolated", 10.0), ("compensated", 50e3)])
def test_the_fault_is_placed_between_two_measuring_points(earthing, ohms, share, section):
    assert locate(with_points(earthing, ohms, share)).section == section


def test_a_silent_point_widens_the_section():
    record = with_points()
    points = {key: currents for key, currents in record.points.items() if key[1] != "P1"}
    assert locate(replace(record, points=points)).section == "busbar to P2"


def test_without_points_there_is_no_section():
    section = finding(locate(simulated()), "measuring_points", "section")
    assert (section.answer, section.reason) == (None, "no measuring point on F2 was recorded")
