"""How long each page takes to answer with 1,000 feeders and 100,000 events, from both stores.

Run `make stack-up` once first, so that InfluxDB has been fetched; this starts one of its own.
"""

import argparse
import asyncio
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
from aiohttp.test_utils import TestClient, TestServer

from dashboards.pages.server import create_app
from infra.stack.servers import Influx, free_port
from processors.alerts import Alert, Rule, Status
from processors.arrays import Reals
from processors.blocks import Channel, Role, SampleBlock
from processors.events import PHASES, Event, EventKind, Finding
from processors.readings import AGGREGATE_S, COLUMNS, Readings, Table
from processors.results import Results, Waveform
from processors.site import BUS, Earthing, Feeder, Substation
from processors.units import DAY_S, HOUR_S, SECOND_US
from streams.stores import open_store

SUBSTATIONS = [f"S{number:03}" for number in range(125)]
FEEDERS = tuple(f"F{number}" for number in range(1, 9))
EVENTS = 100_000
ALERTS, ACTIVE_ALERTS = 2000, 30
YEARS_S = 5 * 365 * DAY_S
NEWEST_US = 1_770_000_000 * SECOND_US
LAST_EVENT = Event(
    substation="S000", kind=EventKind.EARTH_FAULT, start_us=NEWEST_US, duration_s=1, feeder="F1"
)
PAGES = (
    "/",
    "/substation?substation=S000",
    "/feeder?substation=S000&feeder=F1",
    "/feeder?substation=S000&feeder=F1&period=1h",
    "/feeder?substation=S000&feeder=F1&period=1y",
    "/alerts",
    "/events",
    f"/events/{LAST_EVENT.id}",
    "/statistics",
    "/statistics?period=1y&by=month",
)


def fleet_results(events: int) -> Iterator[Results]:
    """Five years of events; an hour of rows everywhere, and a year on the feeder looked at."""
    rng = np.random.default_rng(0)
    starts_us = np.sort(NEWEST_US - rng.integers(1, YEARS_S * SECOND_US, events))
    for batch in np.array_split(starts_us, 50):
        yield Results(events=[_event(rng, int(start_us)) for start_us in batch])
    yield Results(alerts=[_alert(number) for number in range(ALERTS)])
    yield Results(events=[LAST_EVENT], waveforms=[_waveform(rng)])
    for table in (Table.BUSBAR, Table.FEEDER, Table.INSULATION, Table.CONDITION):
        feeders = (BUS,) if table in (Table.BUSBAR, Table.CONDITION) else FEEDERS
        step_s, span_s = (1, HOUR_S) if table in (Table.BUSBAR, Table.FEEDER) else (60, 7 * DAY_S)
        rows = [_rows(rng, name, table, feeders, step_s, 60 * step_s) for name in SUBSTATIONS]
        rows.append(_rows(rng, "S000", table, feeders[:1], step_s, span_s))
        rows.append(_rows(rng, "S000", table, feeders[:1], AGGREGATE_S, 365 * DAY_S))
        yield Results(readings=rows)


def _event(rng: np.random.Generator, start_us: int) -> Event:
    feeder = FEEDERS[rng.integers(len(FEEDERS))]
    return Event(
        substation=SUBSTATIONS[rng.integers(len(SUBSTATIONS))],
        kind=EventKind.EARTH_FAULT if rng.random() < 0.8 else EventKind.SHORT_CIRCUIT,
        start_us=start_us,
        duration_s=rng.lognormal(-1.5),
        feeder=feeder,
        phase=PHASES[rng.integers(3)],
        resistance_ohm=rng.lognormal(7, 2.5),
        fault_current_a=rng.lognormal(1.5),
        arcing=rng.random() < 0.6,
        strikes=int(rng.integers(1, 30)),
        self_extinguished=rng.random() < 0.7,
        findings=tuple(
            Finding(question="feeder", method=f"method {n}", answer=feeder, confidence=rng.random())
            for n in range(12)
        ),
    )


def _alert(number: int) -> Alert:
    start_us = NEWEST_US - number * (YEARS_S // ALERTS) * SECOND_US
    return Alert(
        substation=SUBSTATIONS[number % len(SUBSTATIONS)],
        rule=Rule.INCIPIENT_FAULT,
        start_us=start_us,
        changed_us=start_us,
        status=Status.RAISED if number < ACTIVE_ALERTS else Status.CLEARED,
        feeder=FEEDERS[number % len(FEEDERS)],
        message="Phase B leaks to earth through 262 kΩ.",
    )


def _waveform(rng: np.random.Generator) -> Waveform:
    channels = [Channel(role) for role in (Role.UA, Role.UB, Role.UC, Role.U0)]
    channels += [Channel(r, name) for name in FEEDERS for r in (Role.IA, Role.IB, Role.IC, Role.IR)]
    values = rng.normal(size=(9600, len(channels))).astype(np.float32)
    return Waveform("S000", LAST_EVENT.id, SampleBlock(NEWEST_US, 6400, tuple(channels), values))


def _rows(
    rng: np.random.Generator,
    substation: str,
    table: Table,
    feeders: tuple[str, ...],
    step_s: int,
    span_s: int,
) -> Readings:
    times_us = NEWEST_US - np.arange(span_s, 0, -step_s) * SECOND_US
    values = rng.uniform(0, 2, (len(times_us), len(feeders), len(COLUMNS[table])))
    return Readings(substation, table, feeders, times_us, values, step_s == AGGREGATE_S)


def fill(location: str, events: int) -> None:
    feeders = tuple(Feeder(id=name) for name in FEEDERS)
    with closing(open_store(location)) as store:
        store.register(
            Substation(id=name, earthing=Earthing.ISOLATED, feeders=feeders) for name in SUBSTATIONS
        )
        for results in fleet_results(events):
            store.write(results)


def clocks_s(server: Influx | None) -> Reals:
    """Wall time, and the CPU time of this process and of InfluxDB's."""
    ticks = 0
    if server:
        pid = (server.folder / "pid").read_text()
        ticks = sum(map(int, Path(f"/proc/{pid}/stat").read_text().split()[13:15]))
    return np.array([time.perf_counter(), time.process_time(), ticks / os.sysconf("SC_CLK_TCK")])


async def time_pages(location: str, server: Influx | None = None) -> None:
    """Each page's median of three requests; its CPU time also against reading every event."""
    with closing(open_store(location)) as store:
        started_s = clocks_s(server)
        count = len(store.events())
        every_event_s = (clocks_s(server) - started_s)[1:].sum()
    print(f"  reading all {count:,} events takes {every_event_s:.1f} CPU s")
    print(
        f"  {'page':44} {'wall s':>7} {'CPU s':>6} {'InfluxDB':>9} {'of that read':>13} {'kB':>5}"
    )
    async with TestClient(TestServer(create_app(location))) as client:
        for path in PAGES:
            times_s = []
            for _ in range(3):
                started_s = clocks_s(server)
                body = await (await client.get(path, raise_for_status=True)).read()
                times_s.append(clocks_s(server) - started_s)
            wall_s, ours_s, theirs_s = np.median(times_s, axis=0)
            print(
                f"  {path:44} {wall_s:7.2f} {ours_s:6.2f} {theirs_s:9.2f}"
                f" {(ours_s + theirs_s) / every_event_s:13.1%} {len(body) / 1e3:5.0f}"
            )


def measure(name: str, location: str, events: int, server: Influx | None = None) -> None:
    print(name, flush=True)
    fill(location, events)
    asyncio.run(time_pages(location, server))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("sqlite", "influxdb"))
    parser.add_argument("--events", type=int, default=EVENTS, help="fewer, for a quick look")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if args.only != "influxdb":
            measure("SQLite", f"{folder}/fleet.db", args.events)
        if args.only != "sqlite":
            server = Influx(Path(folder), free_port())
            server.start()
            try:
                server.wait()
                measure("InfluxDB", f"http://{server.address}/pages", args.events, server)
            finally:
                server.stop()


if __name__ == "__main__":
    main()
