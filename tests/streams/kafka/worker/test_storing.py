"""The queue in front of the store, with a SQLite store that can be made to go away."""

import asyncio
import shutil
from types import SimpleNamespace

import pytest

from processors.blocks import EndOfRecording
from processors.busbar import BusbarProcessor
from processors.readings import Table
from streams.errors import StoreBusyError
from streams.kafka.worker.busbars.outbox import MAX_CELLS
from streams.kafka.worker.metrics import Metrics
from streams.kafka.worker.results.spool import Spool
from streams.kafka.worker.results.storing import StoreWriter
from streams.simulator import EarthFault, Recording, random_network
from streams.stores import open_store
from streams.stores.sqlite.store import SqliteStore
from tests.streams.kafka.worker.rig import row_times


@pytest.fixture(scope="module")
def made():
    fault = EarthFault(start_s=0.6, feeder="F2", phase="B", resistance_ohm=300)
    recording = Recording(random_network(1, feeders=3), [fault], duration_s=4, rate_hz=3200)
    processor, store = BusbarProcessor(recording.substation), open_store(":memory:")
    batches = [processor.process(item) for item in (*recording.blocks(), EndOfRecording())]
    for results in batches:
        results.spectra.clear()
        store.write(results)
    assert store.events()
    assert store.alerts()
    yield batches, store
    store.close()


def through_an_outage(batches, folder, monkeypatch):
    """The store, and the worker's metrics as they were while it was away."""

    def away(*_):
        raise StoreBusyError("away")

    async def scenario():
        metrics = Metrics()
        writer = StoreWriter(str(folder / "store.db"), Spool(folder), metrics)
        writing = asyncio.create_task(writer.run())
        with monkeypatch.context() as patch:
            patch.setattr(SqliteStore, "write", away)
            for results in batches:
                writer.put(results, MAX_CELLS + 1)
                while results and not writer.problem:
                    await asyncio.sleep(0.01)
                assert not writer.is_full
            figures = {s.name: s.value for m in metrics.registry.collect() for s in m.samples}
        await writer.written()
        assert (writer.problem, writer.is_full) == (None, False)
        assert not metrics.registry.get_sample_value("zeroseq_spooled_bytes")
        writing.cancel()
        await writer.close()
        return open_store(str(folder / "store.db")), figures

    return asyncio.run(asyncio.wait_for(scenario(), 60))


def test_what_memory_cannot_hold_waits_on_disk_and_is_all_written(made, tmp_path, monkeypatch):
    batches, expected = made
    store, figures = through_an_outage(batches, tmp_path, monkeypatch)
    assert figures["zeroseq_spooled_bytes"] > 1000
    assert (store.events(), store.alerts()) == (expected.events(), expected.alerts())
    assert row_times(store, Table.FEEDER) == row_times(expected, Table.FEEDER)
    event_id = expected.events()[0].id
    kept, wanted = (one.waveform(event_id).block.values for one in (store, expected))
    assert kept.tobytes() == wanted.tobytes()


def test_with_the_disk_full_too_rows_are_counted_as_lost_and_alerts_are_kept(
    made, tmp_path, monkeypatch
):
    batches, expected = made
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    store, figures = through_an_outage(batches, tmp_path, monkeypatch)
    assert figures["zeroseq_shed_results_total"] > 0
    assert (store.events(), store.alerts()) == (expected.events(), expected.alerts())
