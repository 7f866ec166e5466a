"""What a worker is told, and what it tells faust."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import faust

from streams.kafka.connection import KafkaConnection
from streams.kafka.topics import MAX_STATE_BYTES
from streams.notifications.settings import NotificationSettings

METADATA_AGE_MS = 3000
"""How long added partitions can go unnoticed."""


@dataclass(frozen=True, kw_only=True)
class WorkerSettings:
    broker: str
    prefix: str
    store: str
    state_dir: Path | None
    notifications: NotificationSettings
    host: str
    port: int | None
    checkpoint_interval_s: float
    session_timeout_s: float


def faust_options(
    settings: WorkerSettings, connection: KafkaConnection, folder: Path
) -> dict[str, Any]:
    return {
        "broker": [f"kafka://{server}" for server in connection.servers],
        "broker_credentials": _credentials(connection),
        "broker_client_id": "zeroseq",
        "broker_session_timeout": settings.session_timeout_s,
        "broker_request_timeout": max(settings.session_timeout_s, 90.0),
        "producer_metadata_max_age_ms": METADATA_AGE_MS,
        "producer_max_request_size": MAX_STATE_BYTES,
        "producer_request_timeout": 30.0,
        "datadir": folder,
        "store": "memory://",
        "key_serializer": "raw",
        "value_serializer": "raw",
        "table_standby_replicas": 0,
        "stream_wait_empty": False,
        # We make the topics ourselves, with the settings they need.
        "topic_allow_declare": False,
        "topic_disable_leader": True,
        # Its web server starts only after recovery, and by default on every interface.
        "web_enabled": False,
    }


def _credentials(connection: KafkaConnection) -> object:
    if connection.username:
        return faust.SASLCredentials(
            username=connection.username,
            password=connection.password,
            mechanism=connection.mechanism,
            ssl_context=connection.tls,
        )
    return faust.SSLCredentials(connection.tls) if connection.tls else None
