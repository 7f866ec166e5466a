"""A worker's life, from start-up to a clean stop."""

import asyncio
import contextlib
import logging
import signal
import tempfile
from collections.abc import Coroutine
from pathlib import Path
from typing import Any

from streams.errors import BrokerError
from streams.kafka.connection import KafkaConnection
from streams.kafka.topics import Topics
from streams.kafka.worker.broker.consumer import App
from streams.kafka.worker.broker.sending import KAFKA_TROUBLE
from streams.kafka.worker.broker.table import StateTable
from streams.kafka.worker.metrics import Metrics, RebalanceSensor, serve
from streams.kafka.worker.results.dispatcher import Dispatcher
from streams.kafka.worker.results.spool import Spool
from streams.kafka.worker.results.storing import StoreWriter
from streams.kafka.worker.settings import WorkerSettings, faust_options
from streams.kafka.worker.share import Parts
from streams.kafka.worker.worker import Worker
from streams.memory import tune_memory
from streams.notifications.notifier import Notifier
from streams.site_watch import SiteWatch

_LEAVE_S = 10.0

log = logging.getLogger(__name__)


def run_worker(site_file: SiteWatch, settings: WorkerSettings) -> None:
    """Returns after SIGINT or SIGTERM, once the work so far is saved."""
    tune_memory()
    if settings.state_dir:
        settings.state_dir.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="zeroseq-") as scratch:
        asyncio.run(_until_signalled(site_file, settings, settings.state_dir or Path(scratch)))


async def _until_signalled(site_file: SiteWatch, settings: WorkerSettings, folder: Path) -> None:
    life = asyncio.create_task(_live(site_file, settings, folder))
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, life.cancel)
    with contextlib.suppress(asyncio.CancelledError):
        await life
    log.info("stopped")


async def _live(site_file: SiteWatch, settings: WorkerSettings, folder: Path) -> None:
    connection, topics, metrics = (
        KafkaConnection.to(settings.broker),
        Topics(settings.prefix),
        Metrics(),
    )
    await topics.create(connection, for_worker=True)
    async with contextlib.AsyncExitStack() as stack:
        store = StoreWriter(settings.store, Spool(folder), metrics)
        stack.push_async_callback(store.close)
        await store.open(site_file.site)
        problems = ["starting"]
        notifier = Notifier(
            settings.notifications, settings.store, problem=lambda: "; ".join(problems) or None
        )
        stack.callback(notifier.close)
        app = App(settings.prefix, **faust_options(settings, connection, folder))
        app.read(connection, topics.measurements)
        app.sensors.add(RebalanceSensor(metrics))
        parts = Parts(
            reader=app.reader,
            table=StateTable.on(app, topics.state),
            dispatcher=Dispatcher(topics, app.producer, store, notifier, metrics),
            store=store,
            notifier=notifier,
            metrics=metrics,
        )
        worker = Worker(app, parts, topics, site_file, settings.checkpoint_interval_s)
        await worker.review_topics()
        server = await serve(metrics, worker.health, settings.host, settings.port)
        stack.push_async_callback(server.cleanup)
        log.info("health and metrics on http://%s:%d", *server.addresses[0][:2])
        try:
            await _work(app, worker, store.run(), _keep_current(problems, worker))
        except KAFKA_TROUBLE as error:
            raise BrokerError(f"{connection}: {error}") from error


async def _keep_current(problems: list[str], worker: Worker) -> None:
    """For the heartbeat, whose thread may not look into the worker."""
    while True:
        await asyncio.sleep(1)
        problems[:] = worker.health().problems


async def _work(app: App, worker: Worker, *jobs: Coroutine[Any, Any, None]) -> None:
    tasks = [asyncio.create_task(job) for job in (app.start(), worker.watch(), *jobs)]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_EXCEPTION)
        for task in done:
            task.result()
    finally:
        await worker.stop()
        for task in tasks:
            task.cancel()
        await asyncio.wait([asyncio.create_task(app.stop())], timeout=_LEAVE_S)
