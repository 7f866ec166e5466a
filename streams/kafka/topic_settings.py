"""Whether topics that someone else made can keep the workers' promises."""

import logging

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from streams.kafka.connection import KafkaConnection
from streams.kafka.topics import MAX_STATE_BYTES, STATE_SETTINGS, Topics, admin_client

_SET_ON_THE_TOPIC = 1

log = logging.getLogger(__name__)


async def review(topics: Topics, connection: KafkaConnection) -> list[str]:
    """Mends the state topic, which only workers use. Returns what will lose data as it stands."""
    async with admin_client(connection) as admin:
        state, own = await _settings(admin, topics.state)
        problems = await _mend(admin, topics.state, state, own) if state else []
        measurements, _ = await _settings(admin, topics.measurements)
        events, _ = await _settings(admin, topics.events)
    for name, settings in ((topics.measurements, measurements), (topics.events, events)):
        if "compact" in settings.get("cleanup.policy", ""):
            problems.append(f"{name} is compacted, which loses messages: set cleanup.policy=delete")
    if measurements.get("message.timestamp.type") == "CreateTime":
        log.warning(
            "%s: set message.timestamp.type=LogAppendTime, or a producer's wrong clock will be"
            " taken for the true time",
            topics.measurements,
        )
    return problems


async def _mend(
    admin: AIOKafkaAdminClient, name: str, settings: dict[str, str], own: dict[str, str]
) -> list[str]:
    is_compacted = settings["cleanup.policy"] == "compact"
    if is_compacted and int(settings["max.message.bytes"]) >= MAX_STATE_BYTES:
        return []
    needed = {key: str(STATE_SETTINGS[key]) for key in ("cleanup.policy", "max.message.bytes")}
    change = ", ".join(f"{key}={value}" for key, value in needed.items())
    # This request replaces all of a topic's own settings, so it has to repeat them.
    wanted = {key: str(value) for key, value in STATE_SETTINGS.items()} | own | needed
    (answer,) = await admin.alter_configs([ConfigResource(ConfigResourceType.TOPIC, name, wanted)])
    if not (code := answer.resources[0][0]):
        log.warning("%s could not have kept the busbars' state, and now has %s", name, change)
        return []
    problem = f"{name} needs {change}, and Kafka answers {errors.for_code(code).__name__}"
    if not is_compacted:
        return [problem]
    log.warning("%s", problem)  # The states may well fit. If not, checkpoints will say so.
    return []


async def _settings(admin: AIOKafkaAdminClient, name: str) -> tuple[dict[str, str], dict[str, str]]:
    """All that are in force, and those that are not the broker's defaults. Empty if forbidden."""
    (answer,) = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name)])
    code, _, _, _, entries = answer.resources[0]
    if code:
        log.warning("cannot check the settings of %s: %s", name, errors.for_code(code).__name__)
    own = {key: value for key, value, _, source, *_ in entries if source == _SET_ON_THE_TOPIC}
    return {key: value for key, value, *_ in entries}, own
