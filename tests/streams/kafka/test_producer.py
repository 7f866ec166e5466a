from dataclasses import replace

import pytest

from infra.stack.observer import Observer
from processors.blocks import EndOfRecording
from streams.errors import BrokerError, MessageError
from streams.kafka import producer as producer_module
from streams.kafka.producer import Producer
from streams.kafka.wire import decode
from tests.streams.kafka.blocks import samples
from tests.streams.loopback_relay import Relay, through

pytestmark = pytest.mark.service


def test_a_recording_has_one_id_which_is_the_same_when_it_is_sent_again(broker, prefix):
    with Producer(broker, prefix) as producer:
        for first in (0, 5, 0):
            for item in (samples(first), samples(first + 1), EndOfRecording()):
                producer.send("north", item)
    records = Observer(broker, prefix).read(f"{prefix}-measurements")
    ids = [decode(record.value).id for record in records]
    assert ids == [ids[0]] * 3 + [ids[3]] * 3 + [ids[0]] * 3
    assert ids[0] != ids[3]


def test_a_block_that_no_worker_could_read_is_refused_at_once(broker, prefix):
    with Producer(broker, prefix) as producer:
        with pytest.raises(MessageError, match="do not fit 6 channels"):
            producer.send("north", replace(samples(0), values=samples(0).values.T))
        with pytest.raises(MessageError, match="outside the years"):
            producer.send("north", replace(samples(0), start_us=2**62))
    with pytest.raises(BrokerError, match="closed"):
        producer.send("north", samples(0))


def test_a_broker_that_stays_away_is_an_error_and_not_a_silent_loss(broker, prefix, monkeypatch):
    with Relay(broker) as relay:
        through(relay, monkeypatch)
        producer = Producer(broker, prefix)
    monkeypatch.setattr(producer_module, "_PATIENCE_S", 1)
    producer.send("north", samples(0))
    with pytest.raises(BrokerError, match="did not take the data"):
        producer.close()
