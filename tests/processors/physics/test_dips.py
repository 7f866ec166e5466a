"""Dips worked out from the divider of a source and a fault."""

import cmath
import math

import pytest

from processors.physics.dips import (
    could_be_a_motor_start,
    could_be_a_short_circuit_here,
    impedance_angle_rad,
)

SOURCE = cmath.rect(1, math.radians(85))
TURN = cmath.rect(1, math.radians(120))


def fallen(ohms, degrees):
    return -SOURCE / (SOURCE + cmath.rect(ohms, math.radians(degrees)))


@pytest.mark.parametrize("pair", range(3))
@pytest.mark.parametrize(("degrees", "here"), [(0, True), (35, True), (70, True), (80, False)])
def test_a_dip_gives_back_the_angle_of_its_fault(pair, degrees, here):
    change = fallen(2, degrees)

    for u1, u2 in ((change, 0j), (change / 2, -change / 2 * TURN**pair)):
        assert math.degrees(impedance_angle_rad(u1, u2)) == pytest.approx(degrees - 85)
        assert could_be_a_short_circuit_here(u1, u2) == here


def test_a_dip_of_one_phase_with_no_u0_came_through_a_transformer():
    assert not could_be_a_short_circuit_here(fallen(2, 35) / 2, fallen(2, 35) / 2)


def test_a_collapse_may_be_here_whatever_its_angle():
    assert could_be_a_short_circuit_here(fallen(0.05, 85), 0j)


@pytest.mark.parametrize(
    ("ohms", "degrees", "fits"), [(15, 70, True), (15, 45, False), (2, 70, False)]
)
def test_a_motor_is_slight_and_inductive(ohms, degrees, fits):
    assert could_be_a_motor_start(fallen(ohms, degrees), 0j) == fits
