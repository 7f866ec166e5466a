import asyncio
import html
import http.client
import io
import json
import socket
import zipfile
from contextlib import closing
from pathlib import Path
from urllib.parse import urlencode

import comtrade
import numpy as np
import pytest
from aiohttp.test_utils import TestClient, TestServer

from dashboards.pages.server import create_app
from streams.errors import StoreBusyError
from streams.stores import open_store
from streams.stores.sqlite.store import SqliteStore
from tests.dashboards.pages.samples import FAULTY, SUBSTATION, alert, earth_fault, fill, waveform
from zeroseq.cli import main

EVENT = f"/events/{earth_fault().id}"
AT_SUBSTATION = urlencode({"substation": SUBSTATION})
ON_FEEDER = urlencode({"substation": SUBSTATION, "feeder": FAULTY})
PAGES = {
    "/": "1 feeder needs a patrol",
    f"/substation?{AT_SUBSTATION}": "Isolated neutral",
    f"/feeder?{ON_FEEDER}&period=24h": "phase B leaks through 262 kΩ",
    f"/events?{ON_FEEDER}": "1 event, newest first",
    f"/events/?{AT_SUBSTATION}&feeder=": "1 event, newest first",
    "/alerts": "1 waiting to be acknowledged",
    f"/alerts/?{ON_FEEDER}": "1 active alert on <script>",
    f"/alerts/{alert().id}": "phase B leaks through 262 kΩ",
    EVENT: "arcing, 14 strikes",
    f"/statistics?{AT_SUBSTATION}&by=month&period=1y": "2019-03",
}


def get(server, path, **headers):
    with closing(http.client.HTTPConnection(server.removeprefix("http://"), timeout=60)) as client:
        client.request("GET", path, headers=headers)
        response = client.getresponse()
        return response, response.read()


def assert_shows(server, path, words):
    response, body = get(server, path)
    assert response.status == 200
    assert words in html.unescape(body.decode())
    assert b"<script>" not in body
    assert b"<img" not in body
    assert "default-src 'none'" in response.headers["Content-Security-Policy"]
    assert "unsafe" not in response.headers["Content-Security-Policy"]


@pytest.mark.parametrize(("path", "words"), PAGES.items())
def test_each_page_shows_its_data_with_names_as_text(server, path, words):
    assert_shows(server, path, words)


@pytest.mark.service
def test_the_same_pages_come_from_influxdb(serving, influx_url):
    with closing(open_store(influx_url)) as store:
        fill(store)
    with serving(influx_url) as server:
        for path, words in PAGES.items():
            assert_shows(server, path, words)


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/nowhere", 404, "no page at this address"),
        ("/static/icon.svg", 404, "no page at this address"),
        ("/alerts/12-ab", 404, "no such alert"),
        ("/events/12-ab", 404, "no such event"),
        ("/events/99999999999999999999999-ab/comtrade.zip", 404, "no such event"),
        ("/substation?substation=south", 404, "no substation “south”"),
        (f"/feeder?{AT_SUBSTATION}&feeder=F9", 404, "no feeder “F9”"),
        ("/feeder?feeder=F1", 400, "lacks “substation=”"),
        (f"/feeder?{ON_FEEDER}&period=week", 400, "one of 1h, 24h"),
        ("/events?until_us=yesterday", 400, "microseconds"),
    ],
)
def test_a_wrong_address_is_answered_in_words(server, path, status, words):
    response, body = get(server, path)
    assert (response.status, response.headers.get_content_type()) == (status, "text/html")
    assert words in body.decode()


@pytest.mark.parametrize("feeder", ["bus", ""])
def test_a_link_from_a_busbar_alert_leads_to_the_substation(server, feeder):
    response, _ = get(server, f"/feeder?{AT_SUBSTATION}&feeder={feeder}")
    assert (response.status, response.headers["Location"]) == (302, f"/substation?{AT_SUBSTATION}")


def test_the_download_opens_in_another_comtrade_reader(server, tmp_path):
    _, body = get(server, f"{EVENT}/comtrade.zip")
    zipfile.ZipFile(io.BytesIO(body)).extractall(tmp_path)
    record = comtrade.load(str(next(tmp_path.glob("*.cfg"))))
    stored = waveform(earth_fault()).block.values
    assert np.abs(np.array(record.analog).T - stored).max() < 1
    assert record.trigger_time == pytest.approx(0.1)


def test_a_loopback_server_answers_only_to_loopback_names(server):
    assert get(server, "/", Host="pages.example")[0].status == 403
    assert get(server, "/", Host="localhost:8050")[0].status == 200


def test_a_store_that_goes_down_gets_a_plain_page_and_fails_the_health_check(filled, monkeypatch):
    def down(store):
        raise StoreBusyError("fleet.db is locked")

    async def visit():
        async with TestClient(TestServer(create_app(filled))) as client:
            answers = [await client.get("/health")]
            monkeypatch.setattr(SqliteStore, "substations", down)
            answers += [await client.get("/health"), await client.get("/")]
            return [(answer.status, await answer.text()) for answer in answers]

    healthy, unhealthy, page = asyncio.run(visit())
    assert (healthy[0], json.loads(healthy[1])) == (200, {"status": "ok"})
    assert (unhealthy[0], page[0]) == (503, 503)
    assert "fleet.db is locked" in page[1]
    assert "Traceback" not in page[1]


def test_a_store_that_is_deleted_and_made_anew_is_followed(own_copy):
    async def visit():
        async with TestClient(TestServer(create_app(own_copy))) as client:
            for path in Path(own_copy).parent.iterdir():
                path.unlink()
            gone = await client.get("/")
            open_store(own_copy).close()
            return gone.status, await (await client.get("/")).text()

    status, page = asyncio.run(visit())
    assert (status, "This store is empty" in page) == (503, True)


def test_a_port_in_use_is_named(filled, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["serve", "--store", filled, "--port", str(port)]) == 1
    assert (
        capsys.readouterr().err == f"zeroseq: port {port} is in use; choose another with --port\n"
    )


def test_a_mistyped_store_is_not_created(tmp_path, capsys):
    assert main(["serve", "--store", str(tmp_path / "typo.db"), "--port", "0"]) == 1
    assert "typo.db" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
