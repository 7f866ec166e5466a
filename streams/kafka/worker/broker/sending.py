"""What can go wrong, and may pass, when a worker sends to Kafka."""

from collections.abc import Iterator
from contextlib import contextmanager

from aiokafka.errors import KafkaError, UnknownTopicOrPartitionError
from faust.exceptions import ProducerSendError

KAFKA_TROUBLE = (KafkaError, ProducerSendError)


@contextmanager
def known_partition() -> Iterator[None]:
    """Until its next look at the cluster, the producer asserts that a new partition is none."""
    try:
        yield
    except AssertionError as error:
        raise UnknownTopicOrPartitionError(str(error)) from error
