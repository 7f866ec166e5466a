import json
import shlex
from contextlib import closing
from pathlib import Path

import pytest
import yaml

from processors.results import Results
from streams.stores import open_store
from streams.stores.store import Retention
from tests.dashboards.grafana.stand_in import TOKEN, Grafana, serving
from tests.dashboards.grafana.viewer import as_table, ask
from tests.streams.stores.samples import fault
from zeroseq.cli import main

ROOT = Path(__file__).parents[3]
REGENERATE = (
    "provision --store http://influxdb:8086/zeroseq --keep-retention"
    " --mounted-at /etc/grafana/provisioning --out"
)
FILES_ONLY = "provision --store https://db.example/influx/fleet --keep-retention --out"


def run(command, *more):
    return main([*shlex.split(command), *map(str, more)])


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text("utf-8") for path in files}


def test_the_committed_files_are_what_the_code_writes(tmp_path):
    assert run(REGENERATE, tmp_path) == 0
    committed = contents(ROOT / "infra/grafana")
    committed.pop("alerting/zeroseq-notifications.yaml", None)  # a user's own, filled in
    written = contents(tmp_path)
    stale = [name for name in committed | written if committed.get(name) != written.get(name)]
    assert not stale, f"run: zeroseq {REGENERATE} infra/grafana"


def test_files_carry_the_flags_and_no_secret(tmp_path, monkeypatch):
    for variable in ("INFLUX_TOKEN", "GRAFANA_TOKEN", "GRAFANA_INFLUX_TOKEN"):
        monkeypatch.setenv(f"ZEROSEQ_{variable}", "hunter2")
    monkeypatch.setenv("ZEROSEQ_TIMEZONE", "Europe/Helsinki")
    flags = "--pages-url https://ops.example/zs/ --recent-days 30 --silent-minutes 0"
    assert run(f"{FILES_ONLY} '{tmp_path}/a $dir' {flags}") == 0
    files = contents(tmp_path / "a $dir")
    assert not any("hunter2" in text for text in files.values())
    (source,) = yaml.safe_load(files["datasources/zeroseq.yaml"])["datasources"]
    assert (source["url"], source["jsonData"]["dbName"]) == ("https://db.example/influx", "fleet")
    (provider,) = yaml.safe_load(files["dashboards/zeroseq.yaml"])["providers"]
    assert provider["options"]["path"] == f"{tmp_path}/a $$dir/dashboards/zeroseq"
    board = json.loads(files["dashboards/zeroseq/zeroseq-feeder.json"])
    assert board["timezone"] == "Europe/Helsinki"
    variables = board["templating"]["list"]
    assert [variable["query"] for variable in variables[:2]] == ["https://ops.example/zs", "30d"]
    (group,) = yaml.safe_load(files["alerting/zeroseq-rules.yaml"])["groups"]
    assert (group["folder"], group["interval"]) == (provider["folder"], "10s")
    assert [rule["title"] for rule in group["rules"] if rule.get("isPaused")] == ["Pipeline silent"]


def test_a_second_run_changes_nothing_and_no_file_sets_the_users_notifications(tmp_path, capsys):
    run(FILES_ONLY, tmp_path)
    read_by_grafana = [yaml.safe_load(path.read_bytes()) for path in tmp_path.glob("*/*.yaml")]
    assert not any({"policies", "contactPoints"} & set(file) for file in read_by_grafana)
    sample = (tmp_path / "alerting/zeroseq-notifications.yaml.sample").read_text()
    (tmp_path / "alerting/zeroseq-notifications.yaml").write_text(sample.replace("invalid", "org"))
    before = contents(tmp_path)
    assert run(FILES_ONLY, tmp_path) == 0
    assert "0 changed" in capsys.readouterr().out
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--store results.db --out x", "needs an InfluxDB store"),
        ("--store results.db", "results.db"),
        ("--store http://db.example --out x", "HOST:PORT/DATABASE"),
        ("--store http://me:hunter2@db.example/f --out x", "ZEROSEQ_INFLUX_TOKEN"),
        ("--store http://db.example/f --out x --pages-url javascript:alert(1)", "--pages-url"),
        ("--store http://db.example/f --out x --influx-url http://db:99999", "InfluxDB's address"),
        ("--store http://db.example/f --grafana http://me:hunter2@g.example", "no password"),
        ("--store http://db.example/f --grafana http://g.example --out x", "--out or --grafana"),
        ("--store http://db.example/f --mounted-at /etc", "needs --out"),
        ("--store http://db.example/f", "nothing to do"),
        ("--store http://db.example/f --out x --recent-days 0", "from 1 day"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(flags, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ZEROSEQ_GRAFANA_TOKEN", raising=False)
    assert run(f"provision {flags}", *["--keep-retention"] * ("://" in flags)) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert "hunter2" not in line
    assert not any(tmp_path.iterdir())


def test_a_sqlite_store_is_pruned(tmp_path):
    with closing(open_store(str(tmp_path / "s.db"))) as store:
        store.write(Results(events=[fault(start_us=1_000_000)]))
        assert run("provision --store", tmp_path / "s.db") == 0
        assert store.events() == []


@pytest.mark.service
def test_one_command_pushes_to_grafana_and_sets_the_retention(influx_url, monkeypatch):
    def hours():
        policies = as_table(ask(influx_url, "SHOW RETENTION POLICIES", 0, 0))
        return {row["name"]: row["duration"] for row in policies if row["name"] != "autogen"}

    with serving(grafana := Grafana()) as url:
        command = f"provision --store {influx_url} --grafana {url} --recent-days 3"
        monkeypatch.setenv("ZEROSEQ_GRAFANA_TOKEN", "wrong")
        assert (run(command), hours()) == (1, {})
        monkeypatch.setenv("ZEROSEQ_GRAFANA_TOKEN", TOKEN)
        assert run(command) == run(command) == 0
    assert hours() == {"recent": "72h0m0s", "history": "87672h0m0s", "registry": "0s"}
    assert grafana.sources["zeroseq"]["url"] == influx_url.rpartition("/")[0]


@pytest.mark.service
def test_a_second_run_without_the_flags_does_not_shorten_the_retention(influx_url):
    assert run("provision --recent-days 90 --store", influx_url) == 0
    assert run("provision --history-days 5000 --store", influx_url) == 0
    assert run("provision --store", influx_url) == 0

    with closing(open_store(influx_url)) as store:
        assert store.retention() == Retention(recent_days=90, history_days=5000)


def test_files_are_written_with_no_store_at_all(tmp_path):
    assert run("provision --out", tmp_path) == 0
    assert len(list(tmp_path.rglob("*.json"))) == 5
