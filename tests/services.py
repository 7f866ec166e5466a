"""Fixtures for the real servers that `make stack-up` starts.

A test that needs one skips where it is not up. With ZEROSEQ_REQUIRE_SERVICES=1 it fails instead.
"""

import os
import uuid

import pytest

from infra.stack.servers import INFLUX, KAFKA


def require(server):
    if not any(server.answers() for _ in range(3)):
        pytest.skip(f"{server.name} does not answer on {server.address}: run `make stack-up`")
    return server


@pytest.fixture(scope="session")
def broker():
    """HOST:PORT of Kafka."""
    return require(KAFKA).address


@pytest.fixture
def prefix():
    """Names topics and a consumer group that no other test uses. The topics go afterwards."""
    name = f"test-{uuid.uuid4().hex[:12]}"
    yield name
    if KAFKA.answers():
        from infra.stack.observer import Observer

        Observer(KAFKA.address, name).delete_topics()


@pytest.fixture
def influx_url():
    """The STORE of an empty InfluxDB database."""
    database = f"test_{uuid.uuid4().hex[:12]}"
    require(INFLUX).execute(f"CREATE DATABASE {database}")
    yield f"http://{INFLUX.address}/{database}"
    INFLUX.execute(f"DROP DATABASE {database}")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    required = os.environ.get("ZEROSEQ_REQUIRE_SERVICES") == "1"
    if required and report.skipped and item.get_closest_marker("service"):
        report.outcome = "failed"
        report.longrepr = f"ZEROSEQ_REQUIRE_SERVICES=1 forbids this skip: {report.longrepr}"
    return report
