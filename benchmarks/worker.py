"""One worker from Kafka to InfluxDB: speed against the peer, bytes, scaling, memory and latency.

make stack-up && python -m benchmarks.worker [samples] [packed] [phasors] [soak] [latency] [storm]

CPU time is the worker's alone, not Kafka's or InfluxDB's. It needs about 7 GB of free disk.
"""

import argparse
import sys
from collections.abc import Callable
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from benchmarks.peer import peer_samples_per_s
from benchmarks.signals import CHANNELS, FEEDERS, PERIOD_S, RATE_HZ, quiet_block, substation
from benchmarks.worker_fleet import (
    WorkerRig,
    as_16_bits,
    by_device,
    long_ago_s,
    seconds_of,
    stamped,
)
from benchmarks.worker_latency import latency, storm
from infra.stack.servers import INFLUX, KAFKA
from processors.blocks import PhasorBlock
from processors.readings import Table
from processors.units import DAY_S, SECOND_US
from streams.simulator import History, random_network

_PARTS = ("samples", "packed", "phasors", "soak", "latency", "storm")
_NEVER_S = DAY_S
_WARM_UP_S = 6
_PHASOR_WARM_UP_S = 80
"""Past the first minute to be judged, which sets up each feeder's memory."""
_HELD_S = 10
"""Quiet phasors wait this long, to be processed together."""
_BUSBAR_SECONDS = 3000
"""The same work for any size of fleet. It ends in a checkpoint: after 30 s for 100 busbars."""


def _send_quiet(fleet: WorkerRig, start_s: int, seconds: range) -> None:
    period = seconds_of(as_16_bits(quiet_block()))
    for second in seconds:
        blocks = stamped(period[second % PERIOD_S], start_s + second)
        for id in fleet.ids:
            fleet.send(id, blocks)
    fleet.catch_up()


def _assert_stored(fleet: WorkerRig, until_s: float) -> None:
    newest = fleet.store.latest(Table.BUSBAR)
    assert len(newest) == len(fleet.ids)
    assert min(rows.times_us[-1] for rows in newest) >= (until_s - 3) * 1e6


class _Measured(NamedTuple):
    busbars_on_a_core: float
    memory_mb: float
    bytes_a_sample: float
    peer_samples_per_s: float
    """From before and after the run, since a machine's speed drifts."""

    @property
    def samples_per_s(self) -> float:
        return self.busbars_on_a_core * RATE_HZ * len(CHANNELS)

    @property
    def times_the_peer(self) -> float:
        return self.samples_per_s / self.peer_samples_per_s


def _run(count: int, duration_s: int, wire_version: int = 1) -> _Measured:
    start_s, stop_s = long_ago_s(), _WARM_UP_S + duration_s
    peer = [peer_samples_per_s() for _ in range(2)]
    with WorkerRig(substation(), count, _NEVER_S, wire_version) as fleet:
        _send_quiet(fleet, start_s, range(_WARM_UP_S))
        warm_s = fleet.cpu_s()
        _send_quiet(fleet, start_s, range(_WARM_UP_S, stop_s))
        size = fleet.bytes_read() / (count * stop_s * RATE_HZ * len(CHANNELS))
        memory_mb, used_s = fleet.memory_mb(), fleet.stop() - warm_s
        _assert_stored(fleet, start_s + stop_s)
    peer += [peer_samples_per_s() for _ in range(2)]
    return _Measured(count * duration_s / used_s, memory_mb, size, median(peer))


def samples() -> float:
    """Returns the busbars that one worker can keep up with."""
    runs = {count: _run(count, _BUSBAR_SECONDS // count) for count in (10, 100)}
    for count, run in runs.items():
        print(
            f"{count:3} substations: {run.samples_per_s / 1e6:.1f} M samples/s,"
            f" {run.times_the_peer:.1f} x pqopen-lib's {run.peer_samples_per_s / 1e6:.1f} M,"
            f" {run.busbars_on_a_core * len(FEEDERS):.0f} feeders on a core, {run.memory_mb:.0f} MB"
        )
    few, many = runs.values()
    growth = few.samples_per_s / many.samples_per_s - 1
    print(f"cost for each feeder, 100 against 10: {growth:+.0%}")
    print(f"memory for each further busbar: {(many.memory_mb - few.memory_mb) / 90:.1f} MB")
    return many.busbars_on_a_core


def packed() -> None:
    """Few busbars, since packing takes the sender several times as long as the worker takes."""
    run = _run(20, 30, wire_version=2)
    print(
        f"16-bit samples in wire version 2: {run.bytes_a_sample / 4:.1%} of float32's bytes;"
        f" the worker does {run.times_the_peer:.1f} x pqopen-lib"
    )


def phasors() -> None:
    _phasors(2500, 10, "a busbar's 10 s to a message", lambda block: [block])
    _phasors(500, 1, "a message for each feeder and second", by_device)


def _phasors(
    count: int, batch_s: int, shape: str, cut: Callable[[PhasorBlock], list[PhasorBlock]]
) -> None:
    """A minute is measured, because insulation is judged once a minute. It has two checkpoints."""
    start_s, warm_up_s = long_ago_s(), _PHASOR_WARM_UP_S
    network = random_network(1, feeders=len(FEEDERS))
    history = History(network, duration_s=warm_up_s + 60, frame_hz=1, phase_currents=True)
    batches = replace(history, start_us=start_s * SECOND_US).blocks(batch_s)
    with WorkerRig(network.nameplate, count, _NEVER_S) as fleet:
        for n, messages in enumerate(map(cut, batches)):
            if n * batch_s == warm_up_s:
                fleet.catch_up()
                warm_s = fleet.cpu_s()
            for id in fleet.ids:
                fleet.send(id, messages)
        fleet.catch_up()
        read_s = fleet.cpu_s()
        used_s = read_s - warm_s + 2 * (fleet.stop() - read_s)
        _assert_stored(fleet, start_s + history.duration_s - _HELD_S)
    feeders = count * len(FEEDERS)
    print(
        f"phasors at a frame a second, {shape}: {feeders} feeders take"
        f" {used_s / 60:.0%} of a core, so {feeders * 60 / used_s:.0f} would fill it"
    )


def soak(count: int = 4, duration_s: int = 720) -> None:
    start_s, step_s, sizes = long_ago_s(), duration_s // 6, []
    with WorkerRig(substation(), count, checkpoint_interval_s=2) as fleet:
        for first_s in range(0, duration_s, step_s):
            _send_quiet(fleet, start_s, range(first_s, first_s + step_s))
            sizes.append(f"{fleet.memory_mb():.0f}")
    print(f"soak, {count} busbars, MB after each {step_s} s of data: {', '.join(sizes)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(_PARTS)}")
    parser.add_argument("--busbars", type=int, help="for latency and storm (default: half load)")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(_PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    if not (KAFKA.answers() and INFLUX.answers()):
        sys.exit("Kafka and InfluxDB are not up: run `make stack-up`")
    parts, busbars = set(args.parts or _PARTS), args.busbars
    if "samples" in parts or (not busbars and parts & {"latency", "storm"}):
        capacity = samples()
        busbars = busbars or round(capacity / 2)
    if "packed" in parts:
        packed()
    if "phasors" in parts:
        phasors()
    if "soak" in parts:
        soak()
    if "latency" in parts:
        latency(busbars)
    if "storm" in parts:
        storm(busbars)


if __name__ == "__main__":
    main()
