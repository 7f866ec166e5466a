"""How far off a nameplate or a sensor is taken to be, until its own data says better.

Each is a standard deviation, and a share of the quantity unless its name gives a unit.
"""

NAMEPLATE_ERROR = 0.06
"""Of a feeder's capacitive current. Nameplates are up to a tenth off: 0.1/√3."""

NETWORK_NAMEPLATE_ERROR = 0.04
"""Of the whole network's, where the errors of two or three large feeders partly cancel."""

COIL_NAMEPLATE_ERROR = 0.08
"""Of a coil's rated current. A plunger coil is seldom where the site file last had it."""

LINE_DATA_ERROR = 0.05
"""Of a line's inductance. That of the earth return varies with the soil."""

SENSOR_ANGLE_ERROR_RAD = 0.02
"""Between a current sensor and the voltage transformers. Class 1 allows one degree."""

RESISTANCE_ERROR = 0.1
"""Of our own estimate of a fault's resistance, which includes the line up to the fault."""

LEAKAGE = 0.01
"""A healthy feeder's active current against its capacitive current, dry."""

LEAKAGE_ERROR = 0.012
"""Of that ratio, as an absolute figure. It covers most of a current sensor's angle error too."""
