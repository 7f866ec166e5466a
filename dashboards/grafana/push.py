"""Everything through Grafana's HTTP API. What its users have made or filled in is kept."""

import os
from collections.abc import Callable, Iterator
from typing import Any

from grafana_client.api import GrafanaApi
from grafana_client.client import GrafanaException

from dashboards.grafana import notifications
from dashboards.grafana.boards import dashboards
from dashboards.grafana.rules import OURS, rule_group
from dashboards.grafana.settings import (
    NAME,
    READ_TOKEN,
    Document,
    GrafanaError,
    GrafanaSettings,
    data_source,
)
from streams.environment import secret

TOKEN = "ZEROSEQ_GRAFANA_TOKEN"
CA_FILE = "ZEROSEQ_GRAFANA_CA_FILE"
_TIMEOUT_S = 30


def push(url: str, settings: GrafanaSettings) -> Iterator[str]:
    """Says what each step did, once it is done. After a failure, run it again."""
    grafana, read_token = _connect(url), secret(READ_TOKEN, GrafanaError)
    step = "the folder"
    try:
        folder_uid = _folder(grafana)
        step = "the data source"
        yield _data_source(grafana, data_source(settings, read_token))
        step = "the dashboards"
        yield _dashboards(grafana, folder_uid, dashboards(settings))
        step = "the contact point"
        yield _contact_point(grafana.alertingprovisioning)
        step = "the notification policy"
        yield _policy(grafana.alertingprovisioning)
        # Last, so that an alert which is already standing goes the right way.
        step = "the alert rules"
        yield _rules(grafana.alertingprovisioning, rule_group(settings, folder_uid))
    except (GrafanaException, OSError) as error:
        raise GrafanaError(f"{url}: cannot set up {step}: {_cause(error)}") from error
    finally:
        grafana.client.s.close()


def _connect(url: str) -> Any:
    if not (token := secret(TOKEN, GrafanaError)):
        raise GrafanaError(f"set {TOKEN} to the token of a Grafana service account (role Admin)")
    # The client puts "api" straight after the path.
    grafana: Any = GrafanaApi.from_url(f"{url}/", token, timeout=_TIMEOUT_S)
    grafana.client.verify = os.environ.get(CA_FILE) or True
    return grafana


def _folder(grafana: Any) -> str:
    folders = grafana.folder.get_all_folders()
    if not isinstance(folders, list):
        raise ConnectionError("the answer is not Grafana's; is there a login page in front of it?")
    ours = next((folder for folder in folders if folder["title"] == NAME), None)
    ours = ours or _if_there(grafana.folder.get_folder, NAME)  # it may have been moved or renamed
    return str((ours or grafana.folder.create_folder(NAME, uid=NAME))["uid"])


def _data_source(grafana: Any, source: Document) -> str:
    existing = _if_there(grafana.datasource.get_datasource_by_uid, NAME)
    if existing is None:
        grafana.datasource.create_datasource(source)
        lacking = "" if "secureJsonData" in source else f", with no token: {READ_TOKEN} is not set"
        return f"Data source: created{lacking}."
    # Settings of the user's own, such as TLS, stay. So does a secret that is not sent.
    options = existing.get("jsonData", {}) | source["jsonData"]
    grafana.datasource.update_datasource_by_uid(NAME, existing | source | {"jsonData": options})
    return "Data source: updated."


def _dashboards(grafana: Any, folder_uid: str, boards: list[Document]) -> str:
    for board in boards:
        request = {"folderUid": folder_uid, "overwrite": True, "message": "zeroseq provision"}
        grafana.dashboard.update_dashboard({"dashboard": board, **request})
    return f"Dashboards: {len(boards)} in the folder {NAME}."


def _contact_point(alerting: Any) -> str:
    ours = [p for p in alerting.get_contactpoints() if NAME in (p["name"], p.get("uid"))]
    if not ours:
        # Without provenance it stays open to editing in Grafana.
        ours = [notifications.contact_point()]
        alerting.create_contactpoint(ours[0], disable_provenance=True)
    if all(point["settings"].get("addresses") == notifications.NOBODY for point in ours):
        return f"Contact point: fill in {NAME} under Alerting. Until then it reaches NOBODY."
    return "Contact point: left as you filled it in."


def _policy(alerting: Any) -> str:
    """Grafana takes only a whole tree, so it gets its own back with one route more, at the end."""
    tree = alerting.get_notification_policy_tree()
    if _mentions_us(tree):
        return "Notification policy: already routes these alerts; left as it is."
    renamed = not any(point["name"] == NAME for point in alerting.get_contactpoints())
    if tree.get("provenance") or renamed:
        matcher = ",".join(f"{name}={value}" for name, value in OURS.items())
        return f"Notification policy: managed elsewhere, so left as it is. Route {matcher} in it."
    tree["routes"] = [*(tree.get("routes") or ()), notifications.route()]
    alerting.set_notification_policy_tree(tree, disable_provenance=True)
    return "Notification policy: one route added after your own."


def _mentions_us(route: Document) -> bool:
    matched = {name: value for name, _, value in route.get("object_matchers") or ()}
    here = route.get("receiver") == NAME or OURS.items() <= matched.items()
    return here or any(map(_mentions_us, route.get("routes") or ()))


def _rules(alerting: Any, group: Document) -> str:
    # Older releases refuse a group that names a rule which they do not yet have.
    for rule in group["rules"]:
        if _if_there(alerting.get_alertrule, rule["uid"]) is None:
            alerting.create_alertrule(rule)
    alerting.update_rule_group(group["folderUid"], group["title"], group)
    return f"Alert rules: {len(group['rules'])}, checked every {group['interval']} s."


def _if_there(get: Callable[[str], Document], uid: str) -> Document | None:
    try:
        return get(uid)
    except GrafanaException as error:
        if error.status_code != 404:
            raise
        return None


def _cause(error: Exception) -> str:
    if isinstance(error, GrafanaException) and error.status_code in (401, 403):
        answer = error.response
        reason = _one_line(answer.get("message", "") if isinstance(answer, dict) else answer)
        advice = f"{TOKEN} must be valid, with the role Admin"
        if "read-only" in reason:
            advice = "it came from provisioning files, so write those again with --out"
        return f"Grafana refuses ({error.status_code}, “{reason}”); {advice}"
    if "CERTIFICATE" in str(error):
        return f"its certificate is not trusted; see {CA_FILE}"
    return _one_line(error)


def _one_line(said: object) -> str:
    return " ".join(str(said).split())[:300]
