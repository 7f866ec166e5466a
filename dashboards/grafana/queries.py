"""InfluxQL for panels and rules. The SDK has no builder for InfluxDB, so `Query` is one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from string import ascii_uppercase
from typing import Self

from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.variants import Dataquery

from dashboards.grafana.settings import DATA_SOURCE, Document
from processors.alerts import Status
from processors.readings import COUNT_COLUMNS, LATEST_COLUMNS, WORST_COLUMNS, Table
from streams.stores.influx.schema import ALERTS, LEVELS, home_of, source

# Grafana escapes a name for a regular expression whatever it holds, one name or several.
IN_SUBSTATION = '"substation" =~ /^${substation:regex}$/'
ON_FEEDER = IN_SUBSTATION + ' AND "feeder" =~ /^${feeder:regex}$/'
IN_RANGE = "$timeFilter"
BY_FEEDER = 'GROUP BY "substation", "feeder"'
NOT_AHEAD = "time < now() + 15m"
"""Or one row from a wrong clock would stay the newest for years."""
LATELY = f"time > now() - 10m AND {NOT_AHEAD}"

_DETAIL_MS = 25 * 3_600_000
"""A day, even when the clocks change."""
_WANTS_DETAIL = (
    f"${{__to}} - ${{__from}} <= {_DETAIL_MS} AND '${{__from:date:iso}}' > now() - ${{recent}}"
)
_WANTS_AGGREGATES = (
    f"(${{__to}} - ${{__from}} > {_DETAIL_MS} OR '${{__from:date:iso}}' <= now() - ${{recent}})"
)


@dataclass(frozen=True)
class Query(Dataquery, Builder[Dataquery]):
    """With an `alias` the answer is a series for each column and group; without, one table."""

    text: str
    alias: str | None = None
    ref_id: str = "A"

    def build(self) -> Self:
        return self

    def to_json(self) -> Document:
        shape = {"resultFormat": "table"}
        if self.alias is not None:
            shape = {"resultFormat": "time_series", "alias": self.alias}
        target = {"refId": self.ref_id, "datasource": DATA_SOURCE, "rawQuery": True}
        return {**target, "query": self.text, **shape}


def lettered(queries: Iterable[Query]) -> list[Builder[Dataquery]]:
    return [replace(query, ref_id=ascii_uppercase[n]) for n, query in enumerate(queries)]


def quoted(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def recent(table: Table) -> str:
    return source(*home_of(table, aggregated=False))


def trend(
    table: Table, names: Mapping[str, str], where: str, by: str | None = None, reducer: str = ""
) -> list[Query]:
    """Columns over time, under the names given; `by` is a tag to draw a line for each value of.

    One query is for the rows as written and one for the ten-minute rows. Each holds a condition
    on the time range alone, which InfluxDB settles before it reads, so only one does any work.
    """
    fields = ", ".join(f'{reducer or _reducer(c)}("{c}") AS "{name}"' for c, name in names.items())
    groups, alias = (f', "{by}"', f"$tag_{by}") if by else ("", "$col")
    return [
        Query(
            f"SELECT {fields} FROM {source(*home_of(table, aggregated))}"
            f" WHERE {where} AND {IN_RANGE} AND {wanted}"
            f" GROUP BY time($__interval){groups} fill(null)",
            alias,
        )
        for aggregated, wanted in ((False, _WANTS_DETAIL), (True, _WANTS_AGGREGATES))
    ]


def newest(table: Table, columns: Iterable[str], where: str) -> Query:
    """The last row of each feeder. A `last()` of each column would bring back old values."""
    return Query(
        f"SELECT {quoted(columns)} FROM {recent(table)} WHERE {where} AND {NOT_AHEAD}"
        f" {BY_FEEDER} ORDER BY time DESC LIMIT 1"
    )


def last_of(origin: str, column: str, where: str, beside: Iterable[str] = ()) -> str:
    """To select FROM: each series' last point that has `column`, however old it is."""
    fields = ", ".join([f'last("{column}") AS "{column}"', *(f'"{name}"' for name in beside)])
    return f"(SELECT {fields} FROM {origin} WHERE {where} GROUP BY *)"


def active_alerts(where: str, beside: Iterable[str] = (), least: Status = Status.RAISED) -> str:
    """The FROM and WHERE clauses. An alert has a point only for each change of its status."""
    return f'FROM {last_of(ALERTS, "level", where, beside)} WHERE "level" >= {LEVELS[least]}'


def tag_values(tag: str, where: str, column_of: Mapping[str, str]) -> str:
    """For a dropdown, from each origin given with a column that its points have.

    Not SHOW TAG VALUES: InfluxDB 2 answers that from the default retention policy alone.
    """
    origins = ", ".join(
        f'(SELECT last("{column}"), "{tag}" FROM {origin} WHERE {where} GROUP BY "{tag}")'
        for origin, column in column_of.items()
    )
    return f'SELECT DISTINCT("{tag}") FROM {origins}'


def _reducer(column: str) -> str:
    """As in the ten-minute rows, so that a chart keeps its meaning when it changes to them."""
    kinds = {"max": WORST_COLUMNS, "sum": COUNT_COLUMNS, "last": LATEST_COLUMNS}
    return next((name for name, columns in kinds.items() if column in columns), "mean")
