import os
import re
import shutil
import subprocess
import sys
from contextlib import closing, contextmanager

import pytest

from streams.stores import open_store
from tests.dashboards.pages.samples import fill


@pytest.fixture
def store():
    with closing(open_store(":memory:")) as empty:
        yield empty


@pytest.fixture(scope="session")
def filled(tmp_path_factory):
    """The location of a store that holds the sample fleet."""
    location = str(tmp_path_factory.mktemp("pages") / "fleet.db")
    with closing(open_store(location)) as store:
        fill(store)
    return location


@pytest.fixture
def own_copy(filled, tmp_path):
    """For a test that writes."""
    return str(shutil.copy(filled, tmp_path))


@pytest.fixture(scope="session")
def serving():
    """Runs `zeroseq serve` over a store, and gives its address."""

    @contextmanager
    def serve(location, *flags, **environment):
        command = [sys.executable, "-m", "zeroseq", "serve", "--store", location, "--port", "0"]
        how = {"stdout": subprocess.PIPE, "text": True, "env": os.environ | environment}
        with subprocess.Popen([*command, *flags], **how) as process:
            try:
                yield re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0]
            finally:
                process.terminate()

    return serve


@pytest.fixture(scope="session")
def server(serving, filled):
    with serving(filled) as address:
        yield address
