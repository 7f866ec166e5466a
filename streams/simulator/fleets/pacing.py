"""Holds simulated data back until the wall clock has caught up with it."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from processors.blocks import Block, PhasorBlock
from processors.units import SECOND_US
from streams.simulator.fleets.fleet import Fleet, in_order


def in_real_time(
    fleet: Fleet,
    clock: Callable[[], float] = time.time,
    sleep: Callable[[float], None] = time.sleep,
) -> Iterator[tuple[str, Block]]:
    """What is already past comes at once; the rest a second at a time, as each one ends."""

    def pieces(blocks: Iterator[Block]) -> Iterator[Block]:
        for block in blocks:
            yield from _by_second(block, round(clock() * 1e6))

    streams = [(station.substation.id, pieces(station.blocks())) for station in fleet.stations]
    for substation, block in in_order(streams):
        if (early_s := block.end_us / 1e6 - clock()) > 0:
            sleep(early_s)
        yield substation, block


def _by_second(block: Block, now_us: int) -> Iterator[Block]:
    if not isinstance(block, PhasorBlock):
        yield block  # samples come by the second already
        return
    seconds = np.maximum(block.times_us, now_us) // SECOND_US
    cuts = np.flatnonzero(np.diff(seconds)) + 1
    for times_us, values in zip(
        np.split(block.times_us, cuts), np.split(block.values, cuts), strict=True
    ):
        yield replace(block, times_us=times_us, values=values)
