"""One worker from Kafka to InfluxDB: speed against the peer, scaling, memory and latency.

make stack-up && python -m benchmarks.worker [samples] [phasors] [soak] [latency] [storm]

CPU time is the worker's alone, not Kafka's or InfluxDB's. It needs about 7 GB of free disk.
"""

import argparse
import sys
from dataclasses import replace
from statistics import median

from benchmarks.peer import peer_samples_per_s
from benchmarks.signals import CHANNELS, FEEDERS, PERIOD_S, RATE_HZ, quiet_block, substation
from benchmarks.worker_fleet import Fleet, long_ago_s, seconds_of, stamped
from benchmarks.worker_latency import latency, storm
from infra.stack.servers import INFLUX, KAFKA
from processors.readings import Table
from processors.units import DAY_S, SECOND_US
from streams.simulator import History, random_network

_PARTS = ("samples", "phasors", "soak", "latency", "storm")
_NEVER_S = DAY_S
_WARM_UP_S = 6
_BUSBAR_SECONDS = 3000
"""The same work for any size of fleet. It ends in a checkpoint: after 30 s for 100 busbars."""


def _send_quiet(fleet: Fleet, start_s: int, seconds: range) -> None:
    period = seconds_of(quiet_block())
    for second in seconds:
        blocks = stamped(period[second % PERIOD_S], start_s + second)
        for id in fleet.ids:
            fleet.send(id, blocks)
    fleet.catch_up()


def _assert_stored(fleet: Fleet, until_s: float) -> None:
    newest = fleet.store.latest(Table.BUSBAR)
    assert len(newest) == len(fleet.ids)
    assert min(rows.times_us[-1] for rows in newest) >= (until_s - 3) * 1e6


def _busbars_on_a_core(count: int) -> tuple[float, float]:
    """And the worker's memory in MB."""
    start_s, stop_s = long_ago_s(), _WARM_UP_S + _BUSBAR_SECONDS // count
    with Fleet(substation(), count, _NEVER_S) as fleet:
        _send_quiet(fleet, start_s, range(_WARM_UP_S))
        warm_s = fleet.cpu_s()
        _send_quiet(fleet, start_s, range(_WARM_UP_S, stop_s))
        memory_mb, used_s = fleet.memory_mb(), fleet.stop() - warm_s
        _assert_stored(fleet, start_s + stop_s)
    return _BUSBAR_SECONDS / used_s, memory_mb


def samples() -> float:
    """Returns the busbars that one worker can keep up with."""
    peer = median(peer_samples_per_s() for _ in range(3))
    print(f"pqopen-lib: {peer / 1e6:.1f} M samples/s")
    runs = {count: _busbars_on_a_core(count) for count in (10, 100)}
    for count, (busbars, memory_mb) in runs.items():
        rate, feeders = busbars * RATE_HZ * len(CHANNELS), busbars * len(FEEDERS)
        print(
            f"{count:3} substations: {rate / 1e6:.1f} M samples/s, {rate / peer:.1f} x the peer,"
            f" {feeders:.0f} feeders on a core, {memory_mb:.0f} MB"
        )
    print(f"cost for each feeder, 100 against 10: {runs[10][0] / runs[100][0] - 1:+.0%}")
    print(f"memory for each further busbar: {(runs[100][1] - runs[10][1]) / 90:.1f} MB")
    return runs[100][0]


def phasors(count: int = 2500, batch_s: int = 10) -> None:
    """A minute is measured, because insulation is judged once a minute."""
    start_s, warm_up_s = long_ago_s(), 4 * batch_s
    network = random_network(1, feeders=len(FEEDERS))
    history = History(network, duration_s=warm_up_s + 60, frame_hz=1, phase_currents=True)
    batches = list(replace(history, start_us=start_s * SECOND_US).blocks(batch_s))
    with Fleet(network.nameplate, count, _NEVER_S) as fleet:
        for n, batch in enumerate(batches):
            if n * batch_s == warm_up_s:
                fleet.catch_up()
                warm_s = fleet.cpu_s()
            for id in fleet.ids:
                fleet.send(id, [batch])
        fleet.catch_up()
        used_s = fleet.stop() - warm_s
        _assert_stored(fleet, start_s + history.duration_s)
    feeders = count * len(FEEDERS)
    print(
        f"phasors at a frame a second, a busbar's {batch_s} s to a message: {feeders} feeders take"
        f" {used_s / 60:.0%} of a core, so {feeders * 60 / used_s:.0f} would fill it"
    )


def soak(count: int = 4, duration_s: int = 720) -> None:
    start_s, step_s, sizes = long_ago_s(), duration_s // 6, []
    with Fleet(substation(), count, checkpoint_interval_s=2) as fleet:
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
