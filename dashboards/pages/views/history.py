"""A substation's readings over a period, at the finest step that stays quick to read."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from dashboards.pages.charts import Colour, Curve
from dashboards.pages.views.standing import CURRENT_US
from processors.readings import AGGREGATE_S, Readings, Table
from processors.site import BUS
from processors.units import DAY_S, HOUR_S, SECOND_US
from streams.clock import now_us
from streams.stores.store import Selection, Store

PERIODS_S = {
    "1h": HOUR_S,
    "24h": DAY_S,
    "7d": 7 * DAY_S,
    "30d": 30 * DAY_S,
    "1y": 365 * DAY_S,
    "all": None,
}
DEFAULT_PERIOD = "7d"

_MOST_ROWS = 12_000
_STEPS_S = {Table.BUSBAR: 1, Table.FEEDER: 1, Table.INSULATION: 60, Table.CONDITION: 60}


def period_start_us(period: str, newest_us: int | None) -> int | None:
    """Periods count back from the newest data, not from now: a recording may be years old."""
    length_s = PERIODS_S[period]
    return None if length_s is None or newest_us is None else newest_us - length_s * SECOND_US


@dataclass
class StoredHistory:
    store: Store
    substation: str
    since_us: int | None
    until_us: int | None = None
    _read: dict[tuple[Table, str], Readings | None] = field(default_factory=dict)

    @classmethod
    def over(cls, store: Store, substation: str, period: str, newest_us: int | None) -> Self:
        """Without what a wrong clock has dated in the future, unless that is all there is."""
        until_us = max(now_us(), newest_us or 0) + CURRENT_US
        return cls(store, substation, period_start_us(period, newest_us), until_us)

    def series(
        self, table: Table, column: str, label: str, colour: Colour = "main", feeder: str = BUS
    ) -> Curve:
        readings = self.readings(table, feeder)
        if readings is None:
            return Curve(label, np.empty(0), np.empty(0), colour)
        return Curve(label, readings.times_us / 1e6, readings.column(column)[:, 0], colour)

    def readings(self, table: Table, feeder: str = BUS) -> Readings | None:
        if (table, feeder) not in self._read:
            self._read[table, feeder] = self._finest(table, feeder)
        return self._read[table, feeder]

    def selection(self, feeder: str | None = None) -> Selection:
        return Selection(
            substation=self.substation,
            feeder=feeder,
            since_us=self.since_us,
            until_us=self.until_us,
        )

    def _finest(self, table: Table, feeder: str) -> Readings | None:
        selection = self.selection(feeder)
        coarse = next(iter(self.store.readings(table, selection, aggregated=True)), None)
        if coarse and len(coarse.times_us) * AGGREGATE_S / _STEPS_S[table] > _MOST_ROWS:
            return coarse
        fine = next(iter(self.store.readings(table, selection)), None)
        if coarse and (not fine or fine.times_us[0] > coarse.times_us[0] + AGGREGATE_S * SECOND_US):
            return coarse  # retention has dropped the older fine rows
        return fine


def as_bars(series: Curve) -> Curve:
    """Counts, without the periods that had none."""
    some = series.y > 0
    return replace(series, x=series.x[some], y=series.y[some], style="bars")
