"""The topics of one prefix. Whoever needs one first creates it."""

import asyncio
import re
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient, NewPartitions, NewTopic
from aiokafka.partitioner import murmur2

from processors.units import DAY_S
from streams.errors import BrokerError
from streams.kafka.connection import KafkaConnection, setting

DEFAULT_PARTITIONS = 12
MAX_STATE_BYTES = 64 << 20

Config = Mapping[str, object]

_DAY_MS = 1000 * DAY_S
_MEASUREMENTS = {
    "retention.ms": 3 * _DAY_MS,
    # Devices' clocks are judged by the broker's, which reads the same on every redelivery.
    "message.timestamp.type": "LogAppendTime",
    # Above our own limit, so that an oversized block is named in the dead letters.
    "max.message.bytes": 8 << 20,
}
STATE_SETTINGS = {
    "cleanup.policy": "compact",
    "max.message.bytes": MAX_STATE_BYTES,
    # Recovery reads all that is not yet compacted, and the open segment never is.
    "segment.bytes": 2 * MAX_STATE_BYTES,
    "segment.ms": 600_000,
}
_EVENTS = {"retention.ms": 30 * _DAY_MS}
_DEAD_LETTERS = {
    "retention.ms": 7 * _DAY_MS,
    "retention.bytes": 1 << 30,
    "segment.bytes": 1 << 27,
    "max.message.bytes": 2 << 20,
}


@dataclass(frozen=True)
class Topics:
    prefix: str

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9._-]{1,200}", self.prefix):
            raise BrokerError(
                f"the prefix may hold only letters, digits, '.', '_' and '-', not {self.prefix!r}"
            )

    @property
    def measurements(self) -> str:
        return f"{self.prefix}-measurements"

    @property
    def state(self) -> str:
        return f"{self.prefix}-state"

    @property
    def events(self) -> str:
        return f"{self.prefix}-events"

    @property
    def dead_letters(self) -> str:
        return f"{self.prefix}-dead-letters"

    async def create(self, connection: KafkaConnection, *, for_worker: bool) -> int:
        """Make those that are missing; a producer needs only the first. Returns the partitions."""
        async with admin_client(connection) as admin:
            count = await _ensure(admin, self.measurements, _wanted_partitions(), _MEASUREMENTS)
            if for_worker:
                await _ensure(admin, self.events, 1, _EVENTS)
                await _ensure(admin, self.dead_letters, 1, _DEAD_LETTERS)
                await self._ensure_state(admin, count)
            return count

    async def have_had_a_worker(self, connection: KafkaConnection) -> bool:
        async with admin_client(connection) as admin:
            return self.state in await admin.list_topics()

    async def _ensure_state(self, admin: AIOKafkaAdminClient, count: int) -> None:
        """It follows when partitions are added to the measurements."""
        found = await _ensure(admin, self.state, count, STATE_SETTINGS)
        need = f"{self.state} must have {count} partitions, as {self.measurements} has"
        if found > count:
            raise BrokerError(need)
        if found < count:
            try:
                await admin.create_partitions({self.state: NewPartitions(count)})
            except errors.InvalidPartitionsError:
                pass  # Another worker was first.
            except errors.BrokerResponseError as error:
                raise BrokerError(f"{need}: {error}") from error


def home_of(key: bytes, partitions: int) -> int:
    """A key's partition, as Kafka's own default partitioner has it."""
    return int(murmur2(key) & 0x7FFFFFFF) % partitions


@asynccontextmanager
async def admin_client(connection: KafkaConnection) -> AsyncIterator[AIOKafkaAdminClient]:
    admin = AIOKafkaAdminClient(**connection.client_options(), request_timeout_ms=20_000)
    try:
        await admin.start()
        yield admin
    except errors.KafkaConnectionError as error:
        raise BrokerError(
            f"cannot reach {connection}: is it running, and are TLS and SASL set right?"
        ) from error
    except (errors.KafkaError, TimeoutError) as error:
        raise BrokerError(f"{connection}: {str(error) or 'timed out'}") from error
    finally:
        await admin.close()


def _wanted_partitions() -> int:
    text = setting("PARTITIONS") or str(DEFAULT_PARTITIONS)
    if not text.isdecimal() or not 1 <= int(text) <= 10_000:
        raise BrokerError(f"ZEROSEQ_KAFKA_PARTITIONS must be from 1 to 10000, not {text!r}")
    return int(text)


async def _ensure(admin: AIOKafkaAdminClient, name: str, partitions: int, config: Config) -> int:
    if name not in await admin.list_topics():
        settings = {key: str(value) for key, value in config.items()}
        topic = NewTopic(name, partitions, replication_factor=1, topic_configs=settings)
        topic.replication_factor = -1  # The broker's default, which the constructor cannot ask for.
        _, code, *detail = (await admin.create_topics([topic])).topic_errors[0]
        if code not in (0, errors.TopicAlreadyExistsError.errno):
            raise BrokerError(f"cannot create {name}: {errors.for_code(code).__name__} {detail}")
    for _ in range(100):
        if found := (await admin.describe_topics([name]))[0]["partitions"]:
            return len(found)
        await asyncio.sleep(0.1)
    raise BrokerError(f"{name} was created, but Kafka does not show its partitions")
