"""The worker's `/health` and `/metrics`."""

import errno
from collections.abc import Callable
from dataclasses import dataclass, field

import faust
from aiohttp import web
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from streams.clock import iso_time

FIRST_PORT = 6066
_PORTS_TRIED = 256


@dataclass(frozen=True)
class Health:
    problems: list[str]
    checkpoint_age_s: float = 0.0
    """Of the oldest work that no checkpoint covers."""
    failing_checkpoints: int = 0
    partitions: int = 0
    backlog: int = 0
    heard_us: dict[str, int] = field(default_factory=dict)
    """When Kafka took each substation's last message. 0: never."""


class _LastHeardGauge(Collector):
    """For thousands of substations, a labelled `Gauge` would double the cost of a scrape."""

    def __init__(self) -> None:
        self.times_us: dict[str, int] = {}

    def collect(self) -> list[GaugeMetricFamily]:
        name = "zeroseq_last_heard_timestamp_seconds"
        family = GaugeMetricFamily(name, "When its last message came", labels=["substation"])
        for substation, time_us in self.times_us.items():
            family.add_metric([substation], time_us / 1e6)
        return [family]


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, meaning: str) -> Counter:
            return Counter(f"zeroseq_{name}", meaning, registry=registry)

        def gauge(name: str, meaning: str) -> Gauge:
            return Gauge(f"zeroseq_{name}", meaning, registry=registry)

        self.messages = counter("messages", "Messages read from the measurements topic")
        self.message_bytes = counter("message_bytes", "Their size")
        self.events = counter("events", "Reports of events written")
        self.alerts = counter("alerts", "Reports of alerts written")
        self.dead_letters = counter("dead_letters", "Messages set aside")
        self.retries = counter("retries", "Writes to the store or Kafka that had to be repeated")
        self.checkpoint_failures = counter("checkpoint_failures", "Checkpoints that failed")
        self.lost_messages = counter("lost_messages", "Messages expired unread, or undecodable")
        self.repartitions = counter("repartitions", "Times that partitions were found added")
        self.stores_lost = counter("stores_lost", "Times that the database was found dropped")
        self.shed_results = counter("shed_results", "Results lost for want of a store and of disk")
        self.rebalances = counter("rebalances", "Times that the group shared out its partitions")
        self.spooled = gauge("spooled_bytes", "Results that wait on disk for the store")
        self.healthy = gauge("healthy", "1 while /health answers 200")
        self.checkpoint_age = gauge("checkpoint_age_seconds", "Age of the oldest unsaved work")
        self._heard = _LastHeardGauge()
        registry.register(self._heard)
        self.partitions = gauge("partitions", "Partitions that this worker reads")
        self.busbars = gauge("busbars", "Busbars that this worker holds")
        self.backlog = gauge("backlog_messages", "Messages in its partitions, yet to be read")
        self.checkpoints = Histogram(
            "zeroseq_checkpoint_seconds", "Time taken to save a partition", registry=registry
        )

    def show(self, health: Health) -> None:
        self.healthy.set(not health.problems)
        self.checkpoint_age.set(health.checkpoint_age_s)
        self.partitions.set(health.partitions)
        self.busbars.set(len(health.heard_us))
        self.backlog.set(health.backlog)
        self._heard.times_us = health.heard_us


class RebalanceSensor(faust.Sensor):
    def __init__(self, metrics: Metrics) -> None:
        super().__init__()
        self._metrics = metrics

    def on_rebalance_end(self, app: object, state: object) -> None:
        self._metrics.rebalances.inc()


async def serve(
    metrics: Metrics, look: Callable[[], Health], host: str, port: int | None
) -> web.AppRunner:
    """With no port it takes the first that is free, so that workers can share a machine."""

    async def health(_: web.Request) -> web.Response:
        found = look()
        body = {
            "ok": not found.problems,
            "problems": found.problems,
            "checkpoint_age_s": round(found.checkpoint_age_s, 1),
            "failing_checkpoints": found.failing_checkpoints,
            "last_heard": {name: iso_time(t) if t else None for name, t in found.heard_us.items()},
        }
        return web.json_response(body, status=503 if found.problems else 200)

    async def figures(_: web.Request) -> web.Response:
        metrics.show(look())
        headers = {"Content-Type": CONTENT_TYPE_LATEST}
        return web.Response(body=generate_latest(metrics.registry), headers=headers)

    routes = web.Application()
    routes.add_routes([web.get("/health", health), web.get("/metrics", figures)])
    runner = web.AppRunner(routes, access_log=None)
    await runner.setup()
    candidates = range(FIRST_PORT, FIRST_PORT + _PORTS_TRIED) if port is None else [port]
    for candidate in candidates:
        try:
            await web.TCPSite(runner, host, candidate).start()
            break
        except OSError as error:
            if error.errno != errno.EADDRINUSE or candidate == candidates[-1]:
                await runner.cleanup()
                raise
    return runner
