"""What can be checked of the compose file and the image without a Docker engine."""

import importlib
import os
import re
import shlex
import subprocess
import tomllib
from argparse import ArgumentParser
from pathlib import Path

import pytest
import yaml

from infra.stack.downloads import KAFKA_VERSION

ROOT = Path(__file__).parents[2]
COMPOSE = yaml.safe_load((ROOT / "infra/compose.yaml").read_text())
SERVICES = COMPOSE["services"]
OURS = {name: service for name, service in SERVICES.items() if "build" in service}


def parsed(words):
    parser = ArgumentParser(allow_abbrev=False)
    importlib.import_module(f"zeroseq.commands.{words[0]}").add_arguments(parser)
    return parser.parse_args(words[1:])


def arguments(name):
    return parsed(shlex.split(SERVICES[name]["command"]))


@pytest.mark.parametrize("name", OURS)
def test_each_command_parses_and_agrees_with_the_services_that_it_uses(name):
    args, service = vars(arguments(name)), SERVICES[name]
    if args.get("store"):
        (source,) = yaml.safe_load((ROOT / "infra/grafana/datasources/zeroseq.yaml").read_text())[
            "datasources"
        ]
        assert args["store"] == f"{source['url']}/{source['jsonData']['dbName']}"
        assert set(service["environment"]) >= {"ZEROSEQ_INFLUX_ORG", "ZEROSEQ_INFLUX_TOKEN"}
    if args.get("broker"):
        assert (
            f"//{args['broker']}," in SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]
        )
    if args.get("port"):
        assert f":{args['port']}/health" in service["healthcheck"]["test"][-1]


def test_the_workers_are_given_the_site_of_the_simulated_fleet():
    site, simulator = arguments("site"), arguments("simulator")
    assert (site.substations, site.seed) == (simulator.substations, simulator.seed)
    assert arguments("worker").site == site.write_site


def test_the_simulator_sends_history_only_on_its_first_start(tmp_path):
    (tmp_path / "zeroseq").write_text('#!/bin/sh\necho "$@"\n')
    (tmp_path / "zeroseq").chmod(0o755)
    service = SERVICES["simulator"]
    command = [word.replace("$$", "$") for word in service["entrypoint"]]
    command += shlex.split(service["command"])
    path = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    starts = [subprocess.check_output(command, cwd=tmp_path, env=path, text=True) for _ in "12"]
    assert [parsed(start.split()).backfill for start in starts] == [2 * 86_400, None]


def test_images_are_pinned_and_kafka_is_the_one_that_the_tests_run():
    images = [service["image"] for service in SERVICES.values() if "image" in service]
    images += re.findall(r"^FROM (\S+)", (ROOT / "infra/Dockerfile").read_text(), re.M)
    assert all(re.search(r":\d+\.\d+\.\d+", image) for image in images)
    assert f"apache/kafka:{KAFKA_VERSION}" in images


def test_ports_are_on_loopback_and_no_secret_has_a_default():
    for service in SERVICES.values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        for name, value in service.get("environment", {}).items():
            if name.endswith(("USERS", "NOTIFY_URLS")):
                assert value == f"${{{name}:-}}"
            if name.endswith(("PASSWORD", "TOKEN")):
                assert re.fullmatch(r"\$\{\w+(:\?[^}]+|:-\$\{\w+\})\}", value), name


def test_whatever_is_waited_for_or_mounted_exists():
    for service in SERVICES.values():
        for name, wait in service.get("depends_on", {}).items():
            lasts = wait["condition"] == "service_healthy"
            assert ("healthcheck" in SERVICES[name]) == ("restart" in SERVICES[name]) == lasts
        for volume in (mount.partition(":")[0] for mount in service.get("volumes", ())):
            assert volume in COMPOSE["volumes"] or (ROOT / "infra" / volume).is_dir()
    home = SERVICES["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert Path(home.replace("/etc/grafana/provisioning", f"{ROOT}/infra/grafana")).is_file()


def test_the_image_is_built_from_all_that_the_wheel_needs_and_does_not_run_as_root():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    needed += ["pyproject.toml", "constraints.txt", "LICENSE", project["project"]["readme"]]
    assert set(re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.M)) == set(needed)
    assert re.search(r"^USER [1-9]", (ROOT / "infra/Dockerfile").read_text(), re.M)
