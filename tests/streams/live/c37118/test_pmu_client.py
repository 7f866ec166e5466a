import time

import numpy as np
import pytest

from streams.errors import SourceError
from streams.live.c37118 import client as client_module
from streams.live.c37118.client import PmuClient
from streams.live.c37118.link import Address
from tests.streams.live.loopback_pmu import (
    SEND_CONFIG_2,
    SEND_CONFIG_3,
    START,
    STOP,
    LoopbackPmu,
    closed_port,
    free_udp_port,
    send_datagrams,
)
from tests.streams.live.synchrophasors import HEALTHY, START_US, Pmu, configuration, healthy

CONFIGURED = [configuration(Pmu())]


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(client_module, "BATCH_S", 0.02)
    monkeypatch.setattr(client_module, "_FIRST_RETRY_S", 0.02)


def session(frames, configured=CONFIGURED):
    return {SEND_CONFIG_2: [configured], START: [frames]}


def client_of(pmu, **options):
    return PmuClient(Address.parse(pmu.url), **options)


def receive(client, count):
    """The numbers and values of the first `count` frames."""
    chunks, deadline = [], time.monotonic() + 20
    while sum(len(chunk.values) for chunk in chunks) < count and time.monotonic() < deadline:
        chunks += [batch.chunk for batch in client.poll()]
    chunks += [batch.chunk for batch in client.close()]
    times_us = np.concatenate([chunk.times_us for chunk in chunks])
    return list((times_us - START_US) // 20_000), np.concatenate([c.values for c in chunks])


@pytest.mark.parametrize("scheme", ["tcp", "udp"])
def test_it_asks_for_the_configuration_starts_the_data_and_stops_it(scheme):
    with LoopbackPmu(session(healthy(range(30))), scheme=scheme) as pmu:
        numbers, values = receive(client_of(pmu, stream_id=7), 30)
    assert numbers == list(range(30))
    np.testing.assert_allclose(values, [HEALTHY] * 30, rtol=1e-6)
    assert (pmu.commands, pmu.stream_ids) == ([SEND_CONFIG_2, START, STOP], {7})


def test_a_connection_dropped_mid_frame_is_made_again_and_the_new_scale_used():
    rescaled = Pmu(floating=False, step=1.0)
    first = session([*healthy(range(5)), healthy([5])[0][:20]])
    second = session(healthy(range(3, 9), rescaled), [configuration(rescaled)])
    with LoopbackPmu(first, second) as pmu:
        numbers, values = receive(client_of(pmu), 9)
    assert numbers == list(range(9))
    np.testing.assert_allclose(values, [HEALTHY] * 9, atol=0.8)


def test_a_connection_that_stalls_is_made_again(monkeypatch):
    monkeypatch.setattr(client_module, "_STALLED_S", 0.3)
    stalled = {SEND_CONFIG_2: [CONFIGURED + healthy([0])] * 9, START: [[], healthy([1])]}
    with LoopbackPmu(stalled, scheme="udp") as pmu:
        assert receive(client_of(pmu), 2)[0] == [0, 1]
    assert pmu.commands[:4] == [SEND_CONFIG_2, START, SEND_CONFIG_2, START]


def test_a_configuration_changed_in_service_is_fetched_and_no_frame_lost():
    old, new = Pmu(floating=False, step=0.5), Pmu(floating=False, step=2.0)
    script = {
        SEND_CONFIG_2: [[configuration(old)], [configuration(new)]],
        START: [healthy(range(3), old) + healthy(range(3, 6), new, status=0x0400)],
    }
    with LoopbackPmu(script) as pmu:
        _, values = receive(client_of(pmu), 6)
    np.testing.assert_allclose(values, [HEALTHY] * 6, atol=1.5)


@pytest.mark.parametrize("config_frame", [2, 3])
def test_a_device_that_has_only_frame_3_is_asked_for_it(monkeypatch, config_frame):
    monkeypatch.setattr(client_module, "_ASK_AGAIN_S", 0.1)
    script = {SEND_CONFIG_3: [[configuration(Pmu(), extended=True)]], START: [healthy([0])]}
    with LoopbackPmu(script) as pmu:
        assert receive(client_of(pmu, config_frame=config_frame), 1)[0] == [0]
    assert (pmu.commands[0] == SEND_CONFIG_3) == (config_frame == 3)


def test_commands_may_go_by_tcp_and_data_come_by_udp():
    port = free_udp_port()
    with LoopbackPmu(session(healthy(range(4))), data_port=port) as pmu:
        assert receive(client_of(pmu, local_port=port), 4)[0] == [0, 1, 2, 3]


def test_unasked_udp_is_taken_from_that_host_and_stream_alone():
    port = free_udp_port()
    with LoopbackPmu({}, scheme="udp") as pmu:
        client = client_of(pmu, local_port=port, stream_id=7)
        client.poll()
        send_datagrams(healthy([0]), port, sender="127.0.0.2")
        send_datagrams([*healthy([1], stream_id=8), *healthy([2]), *CONFIGURED], port)
        assert receive(client, 1)[0] == [2]


def test_a_port_on_which_nothing_listens_is_an_error(monkeypatch):
    monkeypatch.setattr(client_module, "START_UP_S", 0.1)
    with closed_port() as url, pytest.raises(SourceError, match=f"{url}: Connection refused"):
        receive(PmuClient(Address.parse(url)), 1)


def test_a_server_of_another_protocol_is_an_error(monkeypatch):
    monkeypatch.setattr(client_module, "START_UP_S", 0.1)
    with LoopbackPmu({SEND_CONFIG_2: [[b"HTTP/1.1 400 Bad Request\r\n"]]}) as pmu:
        client = client_of(pmu)
        with pytest.raises(SourceError, match="check the port and --id"):
            receive(client, 1)
        client.close()


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("tcp://pmu.example", "tcp://pmu.example:4712"),
        ("udp://127.0.0.1/", "udp://127.0.0.1:4713"),
        ("tcp://[::1]:5000", "tcp://[::1]:5000"),
    ],
)
def test_an_address_takes_the_standard_port_by_default(url, expected):
    assert str(Address.parse(url)) == expected


@pytest.mark.parametrize(
    "url",
    ["tcp://", "tcp://a:0", "tcp://a:70000", "tcp://a:b", "tcp://[::1", "tcp://a..b/", "tcp://a/7"],
)
def test_a_malformed_address_is_refused(url):
    with pytest.raises(SourceError, match="expected tcp://HOST"):
        Address.parse(url)
