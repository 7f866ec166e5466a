"""A worker fed in real time: how soon its alerts are in InfluxDB, and how it takes a storm."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np

from benchmarks.worker_fleet import Second, WorkerRig, seconds_of, stamped
from processors.alerts import Rule
from processors.events import EventKind
from processors.readings import Table
from processors.units import SECOND_US
from streams.simulator import EarthFault, Recording, Restrikes, random_network
from streams.stores.store import EVERYTHING, Selection

_NETWORK = random_network(1, feeders=8, earthing="isolated", nominal_kv=20, nominal_hz=50)
_CYCLE_S = 36
"""Between a busbar's two faults: long enough for the first alert to clear."""
_LEAD_S = 6


def latency(busbars: int) -> None:
    """Each busbar joins the same recording at another second, so that faults come evenly."""
    starts_s = [_CYCLE_S + 0.3, 2 * _CYCLE_S + 0.3]
    faults = [
        EarthFault(start_s=s, feeder="F2", phase="B", resistance_ohm=300, duration_s=2)
        for s in starts_s
    ]
    duration_s, spread_s = 2 * _CYCLE_S + 4, _CYCLE_S - _LEAD_S
    seconds = seconds_of(Recording(_NETWORK, faults, duration_s=duration_s + spread_s).block())
    seen: dict[tuple[str, int], float] = {}
    with WorkerRig(_NETWORK.nameplate, busbars) as fleet, ThreadPoolExecutor(1) as threads:
        done = Event()
        watching = threads.submit(_watch_alerts, fleet, seen, done)
        try:
            origins_s = _play(fleet, duration_s, lambda n, second: seconds[second + n % spread_s])
            time.sleep(2)
        finally:
            done.set()
        watching.result()
    # A fault is sustained after a second. The block that holds that instant is due at its end.
    due_s = {
        id: [origin_s + int(start_s + 1) + 1 - n % spread_s for start_s in starts_s]
        for n, (id, origin_s) in enumerate(origins_s.items())
    }
    delays_s = [
        seen_s - min(due_s[id], key=lambda time_s: abs(time_s - start_us / 1e6))
        for (id, start_us), seen_s in seen.items()
    ]
    middle, tail, worst = np.percentile(delays_s or [np.nan], [50, 99, 100])
    print(
        f"latency, {busbars} busbars in real time: {len(delays_s)} of {2 * busbars} alerts;"
        f" median {middle:.2f} s, p99 {tail:.2f} s, worst {worst:.2f} s"
    )


def storm(busbars: int) -> None:
    """Every fifth busbar has a restriking arc, all in the same five seconds."""
    duration_s = 20
    arc = EarthFault(
        start_s=_LEAD_S, feeder="F1", phase="A", resistance_ohm=30, duration_s=5, arc=Restrikes()
    )
    struck, calm = (
        seconds_of(Recording(_NETWORK, faults, duration_s=duration_s).block())
        for faults in ([arc], [])
    )
    with WorkerRig(_NETWORK.nameplate, busbars, checkpoint_interval_s=8) as fleet:
        origins_s = _play(fleet, duration_s, lambda n, second: (calm if n % 5 else struck)[second])
        behind_s = time.time() - max(origins_s.values()) - duration_s
        fleet.stop()
        found = [e.substation for e in fleet.store.events(kinds=[EventKind.EARTH_FAULT])]
        quality = fleet.store.readings(Table.STREAM, EVERYTHING)
    lag_s = max(np.nanmax(rows.column("lag_s")) for rows in quality)
    complete = min(np.nanmin(rows.column("completeness_percent")) for rows in quality)
    print(
        f"storm on {len(fleet.ids[::5])} of {busbars} busbars:"
        f" {'each' if sorted(found) == sorted(fleet.ids[::5]) else 'NOT EACH'} fault found once,"
        f" {complete:.1f} % of samples processed, worst lag {lag_s:.1f} s,"
        f" {behind_s:.1f} s behind at the end"
    )


def _play(
    fleet: WorkerRig, duration_s: int, pick: Callable[[int, int], Second]
) -> dict[str, float]:
    """Sends each second when it ends, with the busbars out of step. Returns when each began."""
    now_s, late_s = time.time(), 0.0
    origins_s = {id: now_s + n / len(fleet.ids) for n, id in enumerate(fleet.ids)}
    for second in range(duration_s):
        for n, (id, origin_s) in enumerate(origins_s.items()):
            time.sleep(max(0, origin_s + second + 1 - time.time()))
            fleet.send(id, stamped(pick(n, second), origin_s + second))
            late_s = max(late_s, time.time() - origin_s - second - 1)
    if late_s > 0.5:
        print(f"(the sender, on the same machine, was itself up to {late_s:.1f} s late)")
    fleet.catch_up()
    return origins_s


def _watch_alerts(fleet: WorkerRig, seen: dict[tuple[str, int], float], done: Event) -> None:
    while not done.wait(0.1):
        for alert in fleet.store.alerts(Selection(since_us=int(time.time() - 30) * SECOND_US)):
            if alert.rule is Rule.SUSTAINED_FAULT:
                seen.setdefault((alert.substation, alert.start_us), time.time())
