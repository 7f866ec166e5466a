from contextlib import closing

import pytest

from streams.stores import open_store


@pytest.fixture
def store():
    with closing(open_store(":memory:")) as opened:
        yield opened
