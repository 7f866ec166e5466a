"""Measurements over time, as tables with fixed columns."""

from dataclasses import dataclass
from enum import StrEnum

from processors.arrays import Integers, Reals


class Table(StrEnum):
    BUSBAR = "busbar"
    """A row a second."""
    FEEDER = "feeder"
    """A row a second for each feeder."""
    INSULATION = "insulation"
    """A row a minute for each feeder."""
    CONDITION = "condition"
    """A row a minute."""
    STREAM = "stream"
    """Written by a worker, for each feeder and the busbar's voltages."""


COLUMNS: dict[Table, tuple[str, ...]] = {
    Table.BUSBAR: (
        "frequency_hz",
        "u1_v",
        "u2_v",
        "u0_v",
        "u0_percent",
        "thd_percent",  # of the worst phase
        "u0_thd_low_percent",  # orders 2 to 6
        "u0_thd_high_percent",  # orders 7 to 20
        "subharmonic_v",
        "subharmonic_hz",
    ),
    Table.FEEDER: (
        "residual_a",
        "load_a",
        "thd_percent",
        "residual_thd_low_percent",
        "residual_thd_high_percent",
    ),
    Table.INSULATION: (
        "conductance_s",
        "conductance_sigma_s",
        "resistance_ohm",  # only while the conductance stands clear of its uncertainty
        "phase",  # 0, 1, 2 for A, B, C, with the resistance
        "capacitive_a",  # as learned
        "dissipation_percent",
        "time_left_s",
        "strikes",  # in that minute
        "risk",  # 0 to 100
        "floor_ohm",  # no fainter leak than this can raise an alert
        "floor_limit",  # an index into FLOOR_LIMITS
        "watched",  # 1 while something like a leak shows and has raised no alert, else 0
    ),
    Table.CONDITION: (
        "state",  # an index into STATES
        "dissipation_percent",
        "detuning_percent",
        "prospective_current_a",
    ),
    Table.STREAM: ("completeness_percent", "lag_s", "late", "repeated", "rejected"),
}

STATES = ("secure", "alert", "incipient", "fault")


class Limit(StrEnum):
    """What keeps a feeder from seeing fainter leaks. The last two leave it no floor at all."""

    LEARNING = "learning"
    NOISE = "noise"
    LOAD = "load"
    WANDER = "wander"
    NEUTRAL = "neutral"
    OTHERS = "others"
    SETTING = "setting"
    UNSCALED = "unscaled"
    FOUR_WIRE = "four_wire"


FLOOR_LIMITS = tuple(Limit)

WORST_COLUMNS = frozenset({"state", "risk", "subharmonic_v", "lag_s", "watched"})
COUNT_COLUMNS = frozenset({"strikes", "late", "repeated", "rejected"})
LATEST_COLUMNS = frozenset({"phase", "time_left_s", "floor_ohm", "floor_limit"})
"""Over ten minutes these take their maximum, sum and last value; all others their mean."""

AGGREGATE_S = 600


@dataclass(frozen=True, eq=False)
class Readings:
    """Rows of one table. `values` is [time, feeder, column], and NaN where not known.

    The busbar's own tables have the one feeder `BUS`. A row is stamped with its period's start.
    """

    substation: str
    table: Table
    feeders: tuple[str, ...]
    times_us: Integers
    values: Reals
    aggregated: bool = False
    """Ten-minute rows, for the long term."""

    def column(self, name: str) -> Reals:
        """One quantity, as [time, feeder]."""
        return self.values[:, :, COLUMNS[self.table].index(name)]
