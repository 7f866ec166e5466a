"""A worker's life, from start-up to a clean stop."""

import asyncio
import contextlib
import logging
import signal
import tempfile
from pathlib import Path

from processors.site import Site
from streams.errors import BrokerError
from streams.kafka.connection import Connection
from streams.kafka.topics import Topics
from streams.kafka.worker.consumer import App
from streams.kafka.worker.delivery import KAFKA_TROUBLE, Delivery
from streams.kafka.worker.metrics import Metrics, serve
from streams.kafka.worker.partition import homes_of
from streams.kafka.worker.settings import Settings, faust_options
from streams.kafka.worker.worker import Worker

_LEAVE_S = 10.0

log = logging.getLogger(__name__)


def run_worker(site: Site, settings: Settings) -> None:
    """Returns after SIGINT or SIGTERM, once the work so far is saved."""
    if settings.state_dir:
        settings.state_dir.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="zeroseq-") as scratch:
        asyncio.run(_until_signalled(site, settings, settings.state_dir or Path(scratch)))


async def _until_signalled(site: Site, settings: Settings, folder: Path) -> None:
    life = asyncio.create_task(_live(site, settings, folder))
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, life.cancel)
    with contextlib.suppress(asyncio.CancelledError):
        await life
    log.info("stopped")


async def _live(site: Site, settings: Settings, folder: Path) -> None:
    connection, topics, metrics = Connection.to(settings.broker), Topics(settings.prefix), Metrics()
    homes = homes_of(site, await topics.create(connection, for_worker=True))
    async with contextlib.AsyncExitStack() as stack:
        delivery = Delivery(topics, metrics, settings.webhook)
        stack.push_async_callback(delivery.close)
        await delivery.open(settings.store, site)
        app = App(settings.prefix, **faust_options(settings, connection, folder))
        worker = Worker(app, topics, homes, delivery, metrics, settings.checkpoint_interval_s)
        server = await serve(metrics, worker.problems, settings.host, settings.port)
        stack.push_async_callback(server.cleanup)
        log.info("health and metrics on http://%s:%d", *server.addresses[0][:2])
        try:
            await _work(app, worker)
        except KAFKA_TROUBLE as error:
            raise BrokerError(f"{connection}: {error}") from error


async def _work(app: App, worker: Worker) -> None:
    tasks = [asyncio.create_task(app.start()), asyncio.create_task(worker.watch())]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_EXCEPTION)
        for task in done:
            task.result()
    finally:
        await worker.stop()
        for task in tasks:
            task.cancel()
        await asyncio.wait([asyncio.create_task(app.stop())], timeout=_LEAVE_S)
