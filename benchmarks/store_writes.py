"""CPU time to write a row of readings, against formatting that row as text in plain Python.

    python -m benchmarks.store_writes [STORE...]

With no STORE, a temporary SQLite file. The time is this process's: an InfluxDB server's is apart.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing

import numpy as np

from processors.readings import COLUMNS, Readings, Table
from processors.results import Results
from processors.units import SECOND_US
from streams.stores import open_store

FEEDERS = tuple(f"F{number}" for number in range(8))
LOADS = {"worker: 2,500 busbars, a second each": (2500, 1), "demo: 4 busbars, an hour": (4, 3600)}
ROUNDS = 5


def batch(busbars: int, seconds: int, round_number: int) -> Results:
    generator = np.random.default_rng(round_number)
    start_s = int(time.time()) - (ROUNDS - round_number) * seconds
    times_us = (start_s + np.arange(seconds)) * SECOND_US
    shape = (busbars, seconds, len(FEEDERS), len(COLUMNS[Table.FEEDER]))
    readings = [
        Readings(f"S{number}", Table.FEEDER, FEEDERS, times_us, values)
        for number, values in enumerate(generator.random(shape))
    ]
    return Results(readings=readings)


def format_plainly(results: Results) -> list[str]:
    return [
        ",".join(f"{name}={value}" for name, value in zip(COLUMNS[Table.FEEDER], row, strict=True))
        for readings in results.readings
        for instant in readings.values.tolist()
        for row in instant
    ]


def microseconds_a_row(write: Callable[[Results], object], busbars: int, seconds: int) -> float:
    spent_s = []
    for round_number in range(ROUNDS):
        results = batch(busbars, seconds, round_number)
        began_s = time.process_time()
        write(results)
        spent_s.append(time.process_time() - began_s)
    return float(np.median(spent_s)) * 1e6 / (busbars * seconds * len(FEEDERS))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for location in sys.argv[1:] or [f"{folder}/store.db"]:
            print(location)
            with closing(open_store(location)) as store:
                for name, load in LOADS.items():
                    ours = microseconds_a_row(store.write, *load)
                    plain = microseconds_a_row(format_plainly, *load)
                    print(f"  {name}: {ours:.2f} µs a row, {ours / plain:.2f} of plain formatting")


if __name__ == "__main__":
    main()
