"""The worker's `/health` and `/metrics`."""

import errno
from collections.abc import Callable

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

FIRST_PORT = 6066
_PORTS_TRIED = 256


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
        self.partitions = gauge("partitions", "Partitions that this worker reads")
        self.busbars = gauge("busbars", "Busbars that this worker holds")
        self.backlog = gauge("backlog_messages", "Messages in its partitions, yet to be read")
        self.checkpoints = Histogram(
            "zeroseq_checkpoint_seconds", "Time taken to save a partition", registry=registry
        )


async def serve(
    metrics: Metrics, problems: Callable[[], list[str]], host: str, port: int | None
) -> web.AppRunner:
    """With no port it takes the first that is free, so that workers can share a machine."""

    async def health(_: web.Request) -> web.Response:
        found = problems()
        return web.json_response({"ok": not found, "problems": found}, status=503 if found else 200)

    async def figures(_: web.Request) -> web.Response:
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
