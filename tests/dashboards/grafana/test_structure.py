"""What Grafana's schemas check, and then what they let through."""

import json
import re
from itertools import combinations
from urllib.parse import parse_qsl, urlsplit

import pytest
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.cog.plugins import register_default_plugins
from grafana_foundation_sdk.models import alerting
from grafana_foundation_sdk.models.dashboard import Dashboard
from jsonschema import Draft7Validator

from dashboards.grafana import notifications
from dashboards.grafana.rules import rule_group
from dashboards.pages.server.routes import ROUTES
from processors.alerts import Rule
from tests.dashboards.grafana.viewer import BOARDS, RULES, SETTINGS, VARIABLE, seconds

PANEL_TYPES = {"bargauge", "geomap", "histogram", "stat", "state-timeline", "table", "timeseries"}
UNITS = {
    *("none", "string", "locale", "percent", "percentunit", "s", "amp", "volt", "ohm", "hertz"),
    *("dateTimeAsIso", "dateTimeFromNow", "si:S", "suffix:km", "suffix:pu"),
}
UNIT_OF_ENDING = {
    "_ohm": "ohm",
    "_a": "amp",
    "_v": "volt",
    "_hz": "hertz",
    "_percent": "percent",
    "_km": "suffix:km",
    "_pu": "suffix:pu",
    "conductance_s": "si:S",
    "sigma_s": "si:S",
    "_s": "s",
}
GRAFANAS_OWN = re.compile(r"__(from|to|series\.name|value\.raw|(data\.fields|field\.labels)\.\w+)")

each_board = pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
each_rule = pytest.mark.parametrize("rule", RULES.values(), ids=RULES)


@pytest.fixture
def errors(shared):
    def against(file, definition, document):
        schema = json.loads((shared / f"grafana-schemas/{file}.jsonschema.json").read_text())
        if file == "dashboard":
            # Grafana declares these two as "anything", which the schema renders as "any object".
            # That refuses every override by name or of a unit, the SDK's own included.
            schema["definitions"]["MatcherConfig"]["properties"]["options"] = {}
            schema["definitions"]["DynamicConfigValue"]["properties"]["value"] = {}
        validator = Draft7Validator(schema | {"$ref": f"#/definitions/{definition}"})
        return [f"{e.json_path}: {e.message[:200]}" for e in validator.iter_errors(document)]

    return against


def values_of(key, part):
    """At any depth, whether it is a key or an override's property."""
    if isinstance(part, dict):
        if key in part:
            yield part[key]
        if part.get("id") == key:
            yield part["value"]
        part = list(part.values())
    for inner in part if isinstance(part, list) else ():
        yield from values_of(key, inner)


def overrides(panel):
    return {o["matcher"]["options"]: o for o in panel["fieldConfig"]["overrides"]}


@each_board
def test_dashboard_fits_grafanas_schemas(board, errors):
    assert errors("dashboard", "Dashboard", board) == []
    for panel in board["panels"]:
        assert errors("dashboard", "Panel", panel) == []
        if panel["type"] == "timeseries":
            custom = panel["fieldConfig"]["defaults"]["custom"]
            assert errors("timeseries", "Options", panel["options"]) == []
            assert errors("timeseries", "FieldConfig", custom) == []


def test_alerting_fits_grafanas_schemas(errors):
    assert errors("alerting", "RuleGroup", rule_group(SETTINGS)) == []
    assert errors("alerting", "ContactPoint", notifications.contact_point()) == []
    assert errors("alerting", "NotificationPolicy", notifications.route()) == []
    for rule in RULES.values():
        for model in (s["model"] for s in rule["data"] if s["datasourceUid"] == "__expr__"):
            assert errors("expr", f"Type{model['type'].capitalize()}", model) == []


def test_the_schemas_would_notice_a_wrong_key(errors):
    assert errors("dashboard", "Dashboard", BOARDS["fleet"] | {"panel": []})


def lost_by(kind, document):
    """Paths that Grafana's own model of it does not read back. It stands in for the schemas."""

    def lost(ours, theirs, path):
        if isinstance(ours, dict) and isinstance(theirs, dict):
            return [p for key in ours for p in lost(ours[key], theirs.get(key), f"{path}.{key}")]
        if isinstance(ours, list) and isinstance(theirs, list):
            return [p for pair in zip(ours, theirs, strict=True) for p in lost(*pair, f"{path}[]")]
        return [] if ours == theirs else [path]

    return lost(document, json.loads(JSONEncoder().encode(kind.from_json(document))), "")


@each_board
def test_dashboard_is_read_back_whole_by_grafanas_models(board):
    register_default_plugins()
    assert lost_by(Dashboard, board) == []
    assert lost_by(Dashboard, board | {"panel": []}) == [".panel"]


def test_alerting_is_read_back_whole_by_grafanas_models():
    assert lost_by(alerting.RuleGroup, rule_group(SETTINGS)) == []
    assert lost_by(alerting.ContactPoint, notifications.contact_point()) == []
    assert lost_by(alerting.NotificationPolicy, notifications.route()) == []


@each_board
def test_panels_fill_the_grid_without_overlapping(board):
    def cells(x, y, w, h):
        return {(column, row) for column in range(x, x + w) for row in range(y, y + h)}

    areas = [cells(**panel["gridPos"]) for panel in board["panels"]]
    assert not any(one & other for one, other in combinations(areas, 2))
    covered = set().union(*areas)
    assert covered == cells(0, 0, 24, max(row for _, row in covered) + 1)


@each_board
def test_panels_are_of_known_types_and_units_and_can_be_told_apart(board):
    panels = board["panels"]
    assert {panel["type"] for panel in panels} <= PANEL_TYPES
    assert set(values_of("unit", board)) <= UNITS
    assert len({p["id"] for p in panels}) == len({p["title"] for p in panels}) == len(panels)
    for panel in panels:
        assert len({target["refId"] for target in panel["targets"]}) == len(panel["targets"]) > 0
    assert {source["uid"] for source in values_of("datasource", board)} == {"zeroseq"}
    for steps in values_of("steps", board):
        base, *limits = (step["value"] for step in steps)
        assert (base, limits) == (None, sorted(limits))


@each_board
def test_each_quantity_is_shown_in_the_unit_that_its_name_ends_in(board):
    for panel in board["panels"]:
        shown = panel["options"].get("reduceOptions", {}).get("fields", "")[2:-2]
        for query in values_of("query", panel["targets"]):
            for field in query.removeprefix("SELECT ").partition(" FROM ")[0].split(", "):
                column, *alias = re.findall(r'"([^"]+)"', field) or [""]
                unit = next((u for end, u in UNIT_OF_ENDING.items() if column.endswith(end)), None)
                if unit and shown in ("", column):
                    style = overrides(panel).get([column, *alias][-1])
                    given = next(values_of("unit", style or panel["fieldConfig"]["defaults"]))
                    assert given == unit, (panel["title"], column)


@each_board
def test_every_variable_is_defined_and_names_reach_a_query_or_a_link_only_escaped(board):
    defined = {variable["name"] for variable in board["templating"]["list"]}
    for key, escaped in (("query", "regex"), ("url", "percentencode")):
        for text in values_of(key, board):
            for name, how in VARIABLE.findall(text):
                assert name in defined or GRAFANAS_OWN.fullmatch(name), text
                assert how == escaped or not name.endswith(("substation", "feeder")), text
            unbraced = set(re.findall(r"\$\w+", text))
            assert unbraced <= {"$timeFilter", "$__interval"}, text


@each_board
def test_every_link_leads_to_a_dashboard_with_its_variables_or_to_a_page(board):
    for url in values_of("url", board):
        address = urlsplit(url.replace("${__value.raw}", "{id}"))
        if address.path.startswith("${pages:raw}"):
            assert address.path.removeprefix("${pages:raw}") in ROUTES
        else:
            target = BOARDS[address.path.removeprefix("/d/zeroseq-")]
            asked = [v["name"] for v in target["templating"]["list"] if v["type"] == "query"]
            assert [name for name, _ in parse_qsl(address.query)] == [f"var-{v}" for v in asked]
    assert board["links"][0]["tags"] == board["tags"]
    assert "inControlsMenu" not in values_of("placement", board)


def test_the_control_room_sees_the_feeders_to_patrol_and_the_alerts_without_scrolling():
    on_screen = [p["title"] for p in BOARDS["fleet"]["panels"] if p["gridPos"]["y"] <= 8]
    assert (on_screen[0], on_screen[-1]) == ("Patrol first", "Active alerts")


@each_board
def test_a_dashboard_is_no_newer_than_the_grafana_of_the_compose_file(board):
    assert board["schemaVersion"] == 41


@each_board
def test_dropdowns_name_their_retention_policies_as_influxdb_2_needs(board):
    for query in (v["query"] for v in board["templating"]["list"] if v["type"] == "query"):
        origins = re.findall(r"FROM ([^(\s]+)", query)
        assert origins and all(re.fullmatch(r'"\w+"\."\w+"', origin) for origin in origins)


def test_the_map_draws_a_dot_beside_each_name():
    (style,) = values_of("style", BOARDS["fleet"])
    assert style["symbol"]["fixed"].endswith("circle.svg") and style["text"]


def test_a_new_grafana_waits_for_the_first_rows_before_it_calls_the_pipeline_silent():
    rule = RULES["pipeline_silent"]
    window_s, pending_s = rule["data"][0]["relativeTimeRange"]["from"], seconds(rule["for"])
    assert (pending_s, window_s + pending_s) == (7 * 60, SETTINGS.silent_minutes * 60)


def test_there_is_a_rule_for_each_alert_of_the_processors():
    assert set(RULES) == {*Rule, "escalated", "pipeline_silent"}
    assert len({rule["title"] for rule in RULES.values()}) == len(RULES)


@each_rule
def test_rule_has_no_loose_end(rule):
    assert re.fullmatch(r"[\w-]{1,40}", rule["uid"])
    known = []
    for step in rule["data"]:
        assert step["model"]["refId"] == step["refId"] not in known
        if step["datasourceUid"] == "__expr__":
            assert set(re.findall(r"[a-z_]+", step["model"]["expression"])) <= set(known)
        else:
            assert step["relativeTimeRange"]["from"] > step["relativeTimeRange"]["to"]
            assert step["model"]["resultFormat"] == "time_series"
            assert "${" not in step["model"]["query"]
        known.append(step["refId"])
    assert rule["condition"] == known[-1]
    assert "$" not in json.dumps([rule["title"], rule["labels"]])  # a file would lose it
    for name, _, value in notifications.route()["object_matchers"]:
        assert rule["labels"][name] == value
    assert set(re.findall(r"zeroseq-(\w+)", rule["annotations"]["dashboard"])) <= set(BOARDS)
