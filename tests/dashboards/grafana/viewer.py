"""Does with a dashboard or a rule what Grafana would, as far as asking InfluxDB goes."""

import json
import operator
import re
import time
from datetime import UTC, datetime
from urllib.parse import parse_qsl, quote, urlencode, urlsplit
from urllib.request import urlopen

from dashboards.grafana.boards import dashboards
from dashboards.grafana.rules import rule_group
from dashboards.grafana.settings import GrafanaSettings
from processors.units import DAY_S, HOUR_S

SETTINGS = GrafanaSettings(
    influx_url="http://influxdb:8086", database="db", pages_url="http://pages:8050"
)
BOARDS = {board["uid"].removeprefix("zeroseq-"): board for board in dashboards(SETTINGS)}
RULES = {
    rule["uid"].removeprefix("zeroseq-").replace("-", "_"): rule
    for rule in rule_group(SETTINGS)["rules"]
}
VARIABLE = re.compile(r"\$\{([\w.]+)(?::([\w:]+))?\}")

_UNITS_S = {"s": 1, "m": 60, "h": HOUR_S, "d": DAY_S, "y": 365 * DAY_S}
_POINTS = 200


def seconds(text):
    return int(text[:-1]) * _UNITS_S[text[-1]]


def ask(store_url, query, from_ms, to_ms, interval_s=1):
    """Fills in the macros as Grafana's server does. Returns the series."""
    query = query.replace("$timeFilter", f"time >= {from_ms}ms and time <= {to_ms}ms")
    query = query.replace("$__interval", f"{interval_s}s")
    server, _, database = store_url.rpartition("/")
    parameters = urlencode({"db": database, "epoch": "ms", "q": query})
    with urlopen(f"{server}/query?{parameters}") as response:
        (result,) = json.load(response)["results"]
    assert "error" not in result, (result["error"], query)
    return result.get("series", [])


def as_table(series):
    return [
        one.get("tags", {}) | dict(zip(one["columns"], row, strict=True))
        for one in series
        for row in one["values"]
    ]


def firing(store_url, name, now_s=None):
    """The labels of each alert whose condition holds: a rule's queries, reducers and math."""
    rule, to_ms = RULES[name], round((now_s or time.time()) * 1000)
    steps = {step["refId"]: step for step in rule["data"]}
    paired = [({}, True)]
    for term in steps[rule["condition"]]["model"]["expression"].split(" && "):
        variable, test, limit = term.split()
        reduction = steps[variable.removeprefix("$")]["model"]
        assert reduction["reducer"] == "last"
        query = steps[reduction["expression"]]
        from_ms = to_ms - 1000 * query["relativeTimeRange"]["from"]
        series = ask(store_url, query["model"]["query"], from_ms, to_ms)
        if not series:
            return [{}] if rule["noDataState"] == "Alerting" else []
        holds = {">": operator.gt, "<": operator.lt}[test]
        numbers = [(s.get("tags", {}), holds(s["values"][-1][1], float(limit))) for s in series]
        paired = [
            (one | other, so_far and also)
            for one, so_far in paired
            for other, also in numbers
            if one.items() <= other.items() or other.items() <= one.items()
        ]
    labels = [tuple(sorted(tags.items())) for tags, _ in paired]
    assert len(set(labels)) == len(labels), "Grafana refuses two series with the same labels"
    return [tags for tags, holds in paired if holds]


class Viewer:
    """One dashboard, open on a time range that ends `ago_s` before now."""

    def __init__(self, store_url, board, range_s=None, ago_s=0, **chosen):
        self.store_url, self.board = store_url, BOARDS[board]
        range_s = range_s or seconds(self.board["time"]["from"].removeprefix("now-"))
        to_ms = round((time.time() - ago_s) * 1000)
        self.variables = {v["name"]: v for v in self.board["templating"]["list"]}
        self.values = {
            n: v.get("current", {}).get("value") or v["query"] for n, v in self.variables.items()
        }
        self.values |= {"__from": to_ms - 1000 * range_s, "__to": to_ms, **chosen}

    def panel(self, title):
        (panel,) = (panel for panel in self.board["panels"] if panel["title"] == title)
        return panel

    def ask(self, query, least_interval="1s"):
        from_ms, to_ms = self.values["__from"], self.values["__to"]
        interval_s = max((to_ms - from_ms) // 1000 // _POINTS, seconds(least_interval))
        return ask(self.store_url, self.expand(query), from_ms, to_ms, interval_s)

    def answers(self, title):
        panel = self.panel(title)
        return [self.ask(t["query"], panel.get("interval", "1s")) for t in panel["targets"]]

    def options(self, variable):
        """Grafana offers the values of every column but the time."""
        series = self.ask(self.variables[variable]["query"])
        return {value for one in series for row in one["values"] for value in row[1:]}

    def rows(self, title):
        """Of a table, joined and sorted as its transformations say."""
        rows, *others = map(as_table, self.answers(title))
        for step in self.panel(title).get("transformations", ()):
            if step["id"] == "joinByField":
                key = step["options"]["byField"]
                both = [a | b for a in rows for b in others[0] if a[key] == b[key]]
                joined, inner = {row[key] for row in both}, step["options"]["mode"] == "inner"
                rows = both + [r for r in rows + others[0] if not inner and r[key] not in joined]
            elif step["id"] == "sortBy":
                (order,) = step["options"]["sort"]
                column = order["field"].lower()
                rows.sort(key=lambda row, c=column: row[c] or 0, reverse=order["desc"])
        return rows

    def figure(self, title):
        """The value of a stat panel, or None."""
        pattern = self.panel(title)["options"]["reduceOptions"].get("fields", "/^(?!time$)/")
        cells = (cell for row in self.rows(title) for cell in row.items())
        (value,) = [v for name, v in cells if re.match(pattern[1:-1], name, re.I)] or [None]
        return value

    def lines(self, title):
        """The known values of each series, by its name in the legend."""
        lines = {}
        for target, series in zip(self.panel(title)["targets"], self.answers(title), strict=True):
            for one in series:
                for at, column in list(enumerate(one["columns"]))[1:]:
                    names = {"$col": column} | {
                        f"$tag_{k}": v for k, v in one.get("tags", {}).items()
                    }
                    name = names.get(target["alias"], target["alias"])
                    assert name not in lines, f"{name} is drawn twice"
                    lines[name] = [row[at] for row in one["values"] if row[at] is not None]
        return {name: values for name, values in lines.items() if values}

    def link(self, title, column, row):
        """The address behind a cell of a table."""
        overrides = self.panel(title)["fieldConfig"]["overrides"]
        (properties,) = (o["properties"] for o in overrides if o["matcher"]["options"] == column)
        (links,) = (p["value"] for p in properties if p["id"] == "links")
        cells = {f"__data.fields.{name}": value or "" for name, value in row.items()}
        return self.expand(links[0]["url"], **cells, **{"__value.raw": row[column]})

    def follow(self, url):
        address = urlsplit(url)
        chosen = {name.removeprefix("var-"): value for name, value in parse_qsl(address.query)}
        return Viewer(self.store_url, address.path.removeprefix("/d/zeroseq-"), **chosen)

    def expand(self, text, **scoped):
        def formatted(found):
            value = (self.values | scoped)[found[1]]
            if value == "$__all":
                return self.variables[found[1]]["allValue"]
            return _FORMATS[found[2]](value)

        return VARIABLE.sub(formatted, text)


def _as_pattern(value):
    if isinstance(value, list):
        return f"({'|'.join(map(_as_pattern, value))})"
    return re.sub(r"[\\^$*+?.()|\[\]{}/]", r"\\\g<0>", value)


def _as_date(time_ms):
    return datetime.fromtimestamp(time_ms / 1000, UTC).strftime("%FT%T.%f")[:-3] + "Z"


_FORMATS = {
    None: str,
    "raw": str,
    "regex": _as_pattern,
    "percentencode": lambda value: quote(value, safe=""),
    "date:iso": _as_date,
}
