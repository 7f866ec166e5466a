"""A worker that reads the same messages again, from any checkpoint, decides the same."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from processors.blocks import EndOfRecording, PhasorBlock
from processors.results import Results
from processors.units import DAY_S, HOUR_S, SECOND_US
from streams.kafka import wire
from streams.kafka.worker.busbars.busbar import WorkerBusbar
from tests.streams.kafka.blocks import by_feeder
from tests.streams.mishaps.runners import (
    NORTH,
    SOLID_OHM,
    START_US,
    frames,
    relay_record,
)

ERRORS_S = [0, 0, -2, -20, 20, -HOUR_S, HOUR_S, 400 * DAY_S, -40 * 365 * DAY_S]


def unruly_topic(rng):
    """Faults, records, resends, and clocks that step together or alone, all over one another."""
    errors_s, ohm, topic, now_us = [0] * 4, math.inf, [], START_US
    for second in range(300):
        now_us += SECOND_US * (100 if rng.random() < 0.005 else 1)
        match rng.randrange(120):
            case 0 | 1:
                errors_s = [rng.choice(ERRORS_S)] * 4
            case 2:
                errors_s[rng.randrange(4)] = rng.choice(ERRORS_S)
            case 3 | 4 | 5 | 6:
                ohm = SOLID_OHM if ohm == math.inf else math.inf
            case 7 | 8:
                record = relay_record(now_us + rng.choice(ERRORS_S) * SECOND_US)
                items = [record, EndOfRecording()][: rng.choice([1, 2, 2])]
                topic += [(now_us, wire.Message(item, second + 1, True)) for item in items]
            case 9:
                topic += [(now_us, message) for _, message in topic[-rng.randrange(1, 200) :]]
            case 10:
                topic.append((now_us, wire.Message(EndOfRecording())))
        block = PhasorBlock(np.array([now_us]), frames(ohm).channels, frames(ohm).values[[second]])
        for part, error_s in zip(by_feeder(block).values(), errors_s, strict=True):
            moved = replace(part, times_us=part.times_us + error_s * SECOND_US)
            topic.append((now_us, wire.Message(moved)))
    return [(arrived_us, wire.encode(message)) for arrived_us, message in topic]


def read(topic, restarts):
    results, busbar = Results(), WorkerBusbar(NORTH, None, 0)
    busbar.follow_site(0)
    for offset, (arrived_us, data) in enumerate(topic):
        if offset in restarts:
            busbar = WorkerBusbar(NORTH, busbar.save()[1], 0)
            results.extend(busbar.follow_site(arrived_us / 1e6))
        busbar.advance_to(offset, arrived_us)
        found, rejected = busbar.take(wire.decode(data), 0)
        assert not [reason for _, reason in rejected if reason.startswith("processing failed")]
        results.extend(found)
    rows = [(r.table, r.times_us.tolist(), r.values.tobytes()) for r in results.readings]
    return results.events, results.withdrawn, results.alerts, rows


@pytest.mark.parametrize("seed", range(5))
def test_restarts_change_nothing_whatever_the_clocks_do(seed):
    rng = random.Random(seed)
    topic = unruly_topic(rng)
    unbroken = read(topic, ())
    assert unbroken[2]
    assert read(topic, set(rng.sample(range(len(topic)), 30))) == unbroken
