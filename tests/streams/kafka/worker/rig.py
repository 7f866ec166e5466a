"""A fleet on real servers, and what the embedded runner makes of the same inputs."""

import asyncio
import json
from contextlib import ExitStack, closing

from aiokafka import AIOKafkaProducer

from infra.stack.observer import Observer
from infra.stack.worker_process import WorkerProcess
from processors.readings import Table
from streams.runner import EmbeddedRunner
from streams.site_file import load_site, site_toml
from streams.stores import open_store
from streams.stores.store import EVERYTHING
from tests.streams.kafka.outsider import Outsider


class Rig(ExitStack):
    def __init__(self, folder, broker, prefix, store, substations):
        super().__init__()
        self.folder, self.broker, self.prefix, self.store = folder, broker, prefix, store
        self.site_file = folder / "site.toml"
        self.site_file.write_text(site_toml(substations))
        self.site = load_site(self.site_file)
        self.observer = Observer(broker, prefix)
        self.topics = self.observer.topics
        self.outsider = Outsider(broker, prefix)
        self.flags = ["--site", str(self.site_file), "--broker", broker, "--prefix", prefix]
        self._started = 0

    def worker(self, *flags, checkpoint_s=1):
        """Each starts with a state folder of its own, and empty."""
        self._started += 1
        name = self.folder / f"worker-{self._started}"
        process = WorkerProcess(
            name.with_suffix(".log"),
            *(*self.flags, "--store", self.store, "--state-dir", name),
            *("--session-timeout", 5, "--checkpoint-interval", checkpoint_s, *flags),
        )
        return self.enter_context(process)

    def edit_site(self, substations):
        self.site_file.write_text(site_toml(substations))

    def published(self):
        return [json.loads(record.value) for record in self.observer.read(self.topics.events)]

    def dead_letter_reasons(self):
        letters = self.observer.read(self.topics.dead_letters)
        return [dict(letter.headers)["reason"].decode() for letter in letters]

    def drain(self, worker):
        worker.ready().until(lambda: self.observer.uncommitted() == 0)

    def send_raw(self, messages, topic=None, partition=None):
        async def send():
            options = {"bootstrap_servers": self.broker, "max_request_size": 8 << 20}
            async with AIOKafkaProducer(**options) as client:
                name = topic or self.topics.measurements
                await asyncio.gather(
                    *[await client.send(name, v, k, partition) for k, v in messages]
                )

        asyncio.run(send())

    def open_store(self):
        return self.enter_context(closing(open_store(self.store)))

    def embedded(self, inputs):
        store = self.enter_context(closing(open_store(":memory:")))
        with closing(EmbeddedRunner(self.site, store)) as runner:
            for substation, item in inputs:
                runner.send(substation, item)
        return store


def row_times(store, table=Table.BUSBAR):
    """A lost block shows here even if nothing happened in it."""
    found = store.readings(table, EVERYTHING)
    return {(rows.substation, rows.feeders): rows.times_us.tolist() for rows in found}
