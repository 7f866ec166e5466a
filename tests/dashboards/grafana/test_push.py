from copy import deepcopy
from dataclasses import replace

import pytest

from dashboards.grafana import notifications
from dashboards.grafana.push import push
from dashboards.grafana.settings import GrafanaError
from tests.dashboards.grafana.stand_in import TOKEN, Grafana, serving
from tests.dashboards.grafana.viewer import BOARDS, RULES, SETTINGS

THEIR_ROUTE = {"receiver": "grafana-default-email", "object_matchers": [["team", "=", "scada"]]}


@pytest.fixture
def grafana(monkeypatch):
    monkeypatch.setenv("ZEROSEQ_GRAFANA_TOKEN", TOKEN)
    monkeypatch.setenv("ZEROSEQ_INFLUX_TOKEN", "may-write")
    monkeypatch.delenv("ZEROSEQ_GRAFANA_INFLUX_TOKEN", raising=False)
    return Grafana()


def pushed(grafana, settings=SETTINGS, prefix=""):
    with serving(grafana, prefix) as url:
        return "\n".join(push(url, settings))


@pytest.mark.parametrize("prefix", ["", "/tools/grafana"])
def test_a_new_grafana_gets_everything_and_a_second_push_changes_nothing(grafana, prefix):
    said = pushed(grafana, prefix=prefix)
    assert [request["dashboard"] for request in grafana.dashboards.values()] == [*BOARDS.values()]
    assert list(grafana.rules.values()) == list(RULES.values())
    assert grafana.intervals == {("zeroseq", "zeroseq"): 10}
    assert grafana.sources["zeroseq"]["jsonData"]["dbName"] == "db"
    # With a provenance, Grafana would not let anyone fill them in.
    assert grafana.contact_points == [notifications.contact_point()]
    assert (grafana.policy["routes"], "provenance" in grafana.policy) == (
        [notifications.route()],
        False,
    )
    assert "NOBODY" in said
    before = deepcopy(vars(grafana))
    assert "NOBODY" in pushed(grafana, prefix=prefix)
    assert vars(grafana) == before


def test_the_users_policy_is_kept_whole_and_comes_before_our_route(grafana):
    grafana.policy |= {"repeat_interval": "1h", "routes": [THEIR_ROUTE]}
    theirs = deepcopy(grafana.policy)
    pushed(grafana)
    assert grafana.policy == theirs | {"routes": [THEIR_ROUTE, notifications.route()]}


@pytest.mark.parametrize(
    "policy",
    [
        {"provenance": "file"},
        {"provenance": "api"},
        {"receiver": "zeroseq"},
        {"routes": [{"routes": [THEIR_ROUTE | {"object_matchers": [["app", "=", "zeroseq"]]}]}]},
    ],
    ids=["from a file", "from Terraform", "ours as the default", "ours routed elsewhere"],
)
def test_a_policy_that_is_managed_elsewhere_or_has_our_alerts_is_not_touched(grafana, policy):
    grafana.policy |= policy
    theirs = deepcopy(grafana.policy)
    assert "left as it is" in pushed(grafana)
    assert grafana.policy == theirs


@pytest.mark.parametrize("names", [("zeroseq", "abc"), ("Control room", "zeroseq")])
def test_a_contact_point_that_was_filled_in_or_renamed_is_not_touched(grafana, names):
    point = {"name": names[0], "uid": names[1], "type": "teams", "settings": {"url": "[REDACTED]"}}
    grafana.contact_points = [deepcopy(point)]
    assert "NOBODY" not in pushed(grafana)
    assert grafana.contact_points == [point]


def test_grafana_gets_only_its_own_token_and_keeps_it_and_its_tls_settings(grafana, monkeypatch):
    assert "no token" in pushed(grafana)
    assert grafana.secrets == {}
    monkeypatch.setenv("ZEROSEQ_GRAFANA_INFLUX_TOKEN", "reads-only")
    assert "reads-only" not in pushed(grafana)
    monkeypatch.delenv("ZEROSEQ_GRAFANA_INFLUX_TOKEN")
    grafana.sources["zeroseq"]["jsonData"]["tlsAuthWithCACert"] = True
    pushed(grafana, replace(SETTINGS, database="other"))
    assert grafana.secrets == {"httpHeaderValue1": "Token reads-only"}
    expected = {"tlsAuthWithCACert": True, "httpHeaderName1": "Authorization", "dbName": "other"}
    assert expected.items() <= grafana.sources["zeroseq"]["jsonData"].items()


@pytest.mark.parametrize("folder", [("zeroseq", "abc"), ("Earth faults", "zeroseq")])
def test_the_folder_is_found_by_its_title_or_its_uid(grafana, folder):
    title, uid = folder
    grafana.folders[uid] = {"uid": uid, "title": title}
    pushed(grafana)
    assert list(grafana.folders) == [uid]
    assert {rule["folderUID"] for rule in grafana.rules.values()} == {uid}


def test_a_push_that_fails_half_way_names_the_step_and_the_next_completes_it(grafana):
    grafana.failing = "v1/provisioning/policies"
    with pytest.raises(GrafanaError, match=r"the notification policy.*database is locked"):
        pushed(grafana)
    grafana.failing = None
    pushed(grafana)
    assert (len(grafana.contact_points), len(grafana.rules)) == (1, len(RULES))


@pytest.mark.parametrize("token", ["", "wrong-secret", "wrong-secret\nsecond line"])
def test_a_missing_or_wrong_token_is_named_and_not_shown(grafana, monkeypatch, token):
    monkeypatch.setenv("ZEROSEQ_GRAFANA_TOKEN", token)
    with pytest.raises(GrafanaError, match="ZEROSEQ_GRAFANA_TOKEN") as raised:
        pushed(grafana)
    assert "wrong-secret" not in str(raised.value)


def test_a_data_source_from_files_is_named_as_the_cause_and_the_token_is_not(grafana):
    grafana.sources["zeroseq"] = {"uid": "zeroseq", "readOnly": True}
    with pytest.raises(GrafanaError, match=r"Cannot update read-only data source.*--out") as raised:
        pushed(grafana)
    assert "TOKEN" not in str(raised.value)


def test_a_login_page_or_a_closed_port_gives_one_line(grafana):
    with serving(grafana, "/grafana") as url, pytest.raises(GrafanaError, match="not Grafana's"):
        list(push(url.removesuffix("/grafana"), SETTINGS))
    with pytest.raises(GrafanaError, match=r"^[^\n]*refused[^\n]*$"):
        list(push(url, SETTINGS))
