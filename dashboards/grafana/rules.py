"""Alert rules. The processors decide and Grafana only notifies, so the two cannot disagree."""

from grafana_foundation_sdk.builders import alerting, expr
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models.alerting import RelativeTimeRange

from dashboards.grafana.links import uid
from dashboards.grafana.queries import IN_RANGE, Query, active_alerts, recent
from dashboards.grafana.settings import NAME, ROW_AGE_MINUTES, Document, GrafanaSettings, document
from dashboards.pages.wording import label
from processors.alerts import URGENT_RULES, Rule, Status
from processors.readings import Table
from processors.site import BUS
from streams.stores.influx.schema import ALERTS

INTERVAL_S = 10
OURS = {"app": NAME}
"""The label by which a notification policy knows these rules."""

_ADVICE = {
    Rule.INCIPIENT_FAULT: "A leak to earth is developing. Patrol the feeder.",
    Rule.FALLING_RESISTANCE: "A leak is heading for breakdown. Find it or switch it out in time.",
    Rule.RECURRING_FAULTS: "Earth faults keep clearing themselves. Look for a tree or a crack.",
    Rule.RISING_ARCING: "An arc strikes ever more often. Patrol the feeder soon.",
    Rule.RISING_DISTORTION: "The residual current is distorted as by discharges. Inspect joints.",
    Rule.SUSTAINED_FAULT: "An earth fault stands. A conductor may be down: isolate it.",
    Rule.COIL_OFF_TUNE: "An arc may not go out by itself. Retune the coil.",
    Rule.STREAM_QUALITY: "Faults may go unseen. Check the sensor, the recorder and the link.",
    Rule.BROKEN_CONDUCTOR: "A live conductor may hang or lie within reach. Isolate the feeder.",
    Rule.FERRORESONANCE: "It burns voltage transformers. Switch a line in, or the busbar out.",
}
_EXPRESSIONS = "__expr__"

# Go templates, which Grafana fills in for each series. Its feeder and phase may be empty.
_PLACE = (
    "{{ $labels.substation }}"
    "{{ with $labels.feeder }}, {{ . }}{{ end }}"
    "{{ with $labels.phase }}, phase {{ . }}{{ end }}"
)
_DASHBOARD = (
    "{{ externalURL }}d/"
    f'{{{{ if eq $labels.feeder "" "{BUS}" }}}}{uid("substation")}?'
    f"{{{{ else }}}}{uid('feeder')}?var-feeder={{{{ urlquery $labels.feeder }}}}&{{{{ end }}}}"
    "var-substation={{ urlquery $labels.substation }}"
)


def rule_group(settings: GrafanaSettings, folder_uid: str = NAME) -> Document:
    """In the form of the HTTP API."""
    group = alerting.RuleGroup(NAME).folder_uid(folder_uid).interval(INTERVAL_S)
    for rule in (*map(_while_active, Rule), _while_escalated(), _while_silent(settings)):
        group.with_rule(rule.org_id(1).folder_uid(folder_uid).rule_group(NAME))
    return document(group)


def _while_active(rule: Rule) -> alerting.Rule:
    severity = "critical" if rule in URGENT_RULES else "warning"
    notes = {"summary": f"{label(rule)}: {_PLACE}", "description": _ADVICE[rule]}
    return _following(rule, f"\"rule\" = '{rule}'", Status.RAISED, severity, notes)


def _while_escalated() -> alerting.Rule:
    """A rule of its own: changing an alert's severity label would make Grafana resolve it."""
    notes = {
        "summary": f"Escalated, {{{{ $labels.rule }}}}: {_PLACE}",
        "description": "It has got worse since it was raised. Act now.",
    }
    return _following("escalated", "\"rule\" != ''", Status.ESCALATED, "critical", notes)


def _following(
    name: str, where: str, status: Status, severity: str, notes: dict[str, str]
) -> alerting.Rule:
    """Fires while an alert has at least that status, and no silence covers it.

    The queries have no time range, since an alert may stand for weeks after its last point. While
    InfluxDB cannot be asked the rule keeps its state, and the one on a silent pipeline speaks.
    """
    standing = active_alerts(where, least=status)
    queries = {
        "level": f'SELECT max("level") {standing} GROUP BY "rule", "substation", "feeder", "phase"',
        "feeder_silences": _silences(standing, where, '"rule", "substation", "feeder"'),
        "substation_silences": _silences(
            standing, f"{where} AND \"feeder\" = ''", '"rule", "substation"'
        ),
    }
    condition = "$level > 0 && $feeder_silences < 1 && $substation_silences < 1"
    return (
        _rule(name, severity, queries, INTERVAL_S, condition)
        .annotations(notes | {"dashboard": _DASHBOARD})
        .for_val("0s")
        .no_data_state("OK")
        .exec_err_state("KeepLast")
    )


def _silences(standing: str, where: str, tags: str) -> str:
    """How many are in force: each is −1 at its start and +1 at its end, summed over the future.

    Grafana drops an alert that has no series to pair with, so each alert adds a zero of its own.
    """
    zeros = f'SELECT "level" * 0 AS "silenced" {standing} GROUP BY {tags}'
    marks = f'SELECT "silenced"::float FROM {ALERTS} WHERE {where} AND time > now() GROUP BY {tags}'
    return f'SELECT sum("silenced") FROM ({zeros}), ({marks}) GROUP BY {tags}'


def _while_silent(settings: GrafanaSettings) -> alerting.Rule:
    """Most of the time allowed is a pending period, so that it runs from Grafana's start too."""
    minutes = settings.silent_minutes or GrafanaSettings.silent_minutes
    rows = f'SELECT count("state") FROM {recent(Table.CONDITION)} WHERE {IN_RANGE}'
    notes = {
        "summary": f"No results for {minutes} minutes, or InfluxDB does not answer",
        "description": "No feeder is being watched. Check the workers, Kafka and InfluxDB.",
        "dashboard": f"{{{{ externalURL }}}}d/{uid('pipeline')}",
    }
    return (
        _rule("pipeline_silent", "critical", {"rows": rows}, 60 * ROW_AGE_MINUTES, "$rows < 1")
        .annotations(notes)
        .for_val(f"{minutes - ROW_AGE_MINUTES}m")
        .no_data_state("Alerting")
        .exec_err_state("Alerting")
        .is_paused(not settings.silent_minutes)
    )


def _rule(
    name: str, severity: str, queries: dict[str, str], range_s: int, condition: str
) -> alerting.Rule:
    """Each query is reduced to a number for each series, which `condition` knows by its name.

    Grafana pairs series where the labels of one are among those of the other.
    """
    steps: list[tuple[str, str, int, Builder[Dataquery]]] = []
    for value, text in queries.items():
        asked = f"{value}_query"
        last = expr.TypeReduce().ref_id(value).expression(asked).reducer("last")
        steps += [
            (asked, NAME, range_s, Query(text, "$col", asked)),
            (value, _EXPRESSIONS, 0, last),
        ]
    steps.append(("fires", _EXPRESSIONS, 0, expr.TypeMath().ref_id("fires").expression(condition)))
    rule = alerting.Rule(label(name)).uid(uid(name.replace("_", "-"))).condition("fires")
    for ref_id, source, since_s, model in steps:
        step = alerting.Query(ref_id).datasource_uid(source).model(model)
        rule.with_query(step.relative_time_range(RelativeTimeRange(since_s, 0)))
    return rule.labels(OURS | {"severity": severity})
