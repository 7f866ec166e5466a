from contextlib import closing

import pytest

from streams.stores import open_store


@pytest.fixture(params=["sqlite", pytest.param("influxdb", marks=pytest.mark.service)])
def store(request):
    location = ":memory:" if request.param == "sqlite" else request.getfixturevalue("influx_url")
    with closing(open_store(location)) as opened:
        yield opened
