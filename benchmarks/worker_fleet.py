"""One real worker between the local stack's Kafka and InfluxDB, and the data to feed it."""

import resource
import tempfile
import time
import uuid
from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from infra.stack.observer import Observer
from infra.stack.servers import INFLUX, KAFKA
from infra.stack.worker_process import WorkerProcess
from processors.blocks import Block, PhasorBlock, SampleBlock
from processors.site import Substation
from streams.kafka.producer import Producer
from streams.site_file import site_toml
from streams.stores import open_store

_Block = TypeVar("_Block", SampleBlock, PhasorBlock)

Second = list[SampleBlock]
"""A busbar's second as its devices send it: the voltages, and a block for each feeder."""


class WorkerRig(ExitStack):
    """Copies of one substation."""

    def __init__(
        self,
        model: Substation,
        count: int,
        checkpoint_interval_s: float = 30,
        wire_version: int = 1,
    ) -> None:
        super().__init__()
        self.ids = [f"s{n}" for n in range(count)]
        self._sent = 0
        name = f"bench_{uuid.uuid4().hex[:8]}"
        folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        (folder / "site.toml").write_text(site_toml([replace(model, id=id) for id in self.ids]))
        location = f"http://{INFLUX.address}/{name}"
        self.store = self.enter_context(closing(open_store(location)))
        self.callback(INFLUX.execute, f"DROP DATABASE {name}")
        self.callback(Observer(KAFKA.address, name).delete_topics)
        self._producer = self.enter_context(
            Producer(KAFKA.address, name, wire_version=wire_version)
        )
        flags = ["--site", folder / "site.toml", "--broker", KAFKA.address, "--prefix", name]
        flags += ["--store", location, "--checkpoint-interval", checkpoint_interval_s]
        self.worker = self.enter_context(WorkerProcess(folder / "log", *flags)).ready()

    def send(self, substation: str, blocks: Iterable[Block]) -> None:
        for block in blocks:
            self._producer.send(substation, block)
            self._sent += 1

    def catch_up(self) -> None:
        self._producer.flush()
        self.worker.until(self._has_read_all, 1800)
        assert not self.worker.metric("zeroseq_dead_letters_total"), self.worker.log

    def bytes_read(self) -> float:
        return self.worker.metric("zeroseq_message_bytes_total")

    def memory_mb(self) -> float:
        return self.worker.metric("process_resident_memory_bytes") / 1e6

    def cpu_s(self) -> float:
        return self.worker.metric("process_cpu_seconds_total")

    def stop(self) -> float:
        """The worker's CPU seconds in all, with its last results written and its state saved."""
        before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        assert self.worker.stop() == 0, self.worker.log
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s

    def _has_read_all(self) -> bool:
        time.sleep(len(self.ids) / 1000)  # A large fleet's metrics cost the time that we measure.
        return self.worker.metric("zeroseq_messages_total") >= self._sent


def seconds_of(block: SampleBlock) -> list[Second]:
    seconds = np.split(block.values, len(block.values) // round(block.rate_hz))
    return [by_device(replace(block, values=rows)) for rows in seconds]


def by_device(block: _Block) -> list[_Block]:
    """The voltages, and a block for each feeder."""
    feeders = np.array([channel.feeder for channel in block.channels])
    return [
        replace(
            block,
            channels=tuple(block.channels[n] for n in columns),
            values=np.ascontiguousarray(block.values[:, columns]),
        )
        for columns in (np.flatnonzero(feeders == feeder) for feeder in dict.fromkeys(feeders))
    ]


def as_16_bits(block: SampleBlock) -> SampleBlock:
    """As a recorder has it whose channels all use their whole range, which packs worst."""
    steps = np.abs(block.values).max(axis=0) / np.float32(32767)
    return replace(block, values=np.rint(block.values / steps).astype(np.int16) * steps)


def stamped(second: Second, time_s: float) -> Second:
    return [replace(block, start_us=round(time_s * 1e6)) for block in second]


def long_ago_s() -> int:
    """Data sent faster than it happens must start far enough back not to reach the future."""
    return int(time.time()) // 600 * 600 - 3600
