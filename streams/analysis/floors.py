"""How faint a leak each feeder could see when a recording ended."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from processors.floor_wording import floor_words, limit_of
from processors.readings import FLOOR_LIMITS, Limit, Readings, Table


@dataclass(frozen=True)
class Floor:
    feeder: str
    floor_ohm: float | None
    """No fainter leak can raise an alert. None if the feeder gets no alerts in ohms."""
    limit: Limit
    watched: bool
    """Something like a leak shows, though it has raised no alert."""

    def __str__(self) -> str:
        words = floor_words(self.feeder, self.floor_ohm, FLOOR_LIMITS.index(self.limit))
        return f"{words}, and is being watched" if self.watched else words


def newest_floors(readings: Iterable[Readings]) -> Iterator[Floor]:
    """Oldest first, so that a feeder's last one stands."""
    for rows in readings:
        if rows.table is not Table.INSULATION or rows.aggregated:
            continue
        floors_ohm, limits, watched = map(rows.column, ("floor_ohm", "floor_limit", "watched"))
        for column, feeder in enumerate(rows.feeders):
            for row in np.flatnonzero(~np.isnan(limits[:, column]))[-1:]:
                floor_ohm = float(f"{floors_ohm[row, column]:.3g}")
                if limit := limit_of(float(limits[row, column])):
                    known_ohm = floor_ohm if math.isfinite(floor_ohm) else None
                    yield Floor(feeder, known_ohm, limit, bool(watched[row, column] > 0))
