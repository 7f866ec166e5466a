"""What a reader must be told before trusting a recording's result."""

from collections.abc import Iterator

import numpy as np

from processors.arrays import Integers
from processors.blocks import Block, SampleBlock
from processors.signal.framing import LOWEST_RATE_HZ
from processors.signal.frequency import nominal_frequency_hz
from processors.signal.harmonics import THD_ORDERS
from processors.signal.layout import ABSENT, layout_of, padded
from processors.signal.sequence import line_to_line
from processors.site import LOWEST_PRIMARY_V, Substation

_FEWEST_S = 0.08
_DEAD_V = 20.0


def why_not_assessed(first: Block | None, duration_s: float) -> str | None:
    """Why faults were not looked for in the recording that began with this block."""
    if first is None or np.isnan(padded(first.values)[:, _voltages(first)]).all(axis=0).any():
        return "Faults were not looked for: that needs the three phase voltages."
    if isinstance(first, SampleBlock) and first.rate_hz < LOWEST_RATE_HZ:
        return f"Faults were not looked for: samples need a rate of {LOWEST_RATE_HZ:g} Hz or more."
    if duration_s < _FEWEST_S:
        return "Faults were not looked for: that needs four cycles of data."
    return None


def harmonic_caveats(first: Block | None, highest_order: int | None) -> Iterator[str]:
    if not isinstance(first, SampleBlock) or first.rate_hz < LOWEST_RATE_HZ:
        return
    if highest_order is None:
        yield "No THD: that needs 0.2 s of unbroken samples."
    elif highest_order < THD_ORDERS[1]:
        yield (
            f"Harmonics above order {highest_order} cannot be measured at {first.rate_hz:.0f} Hz,"
            " and are left out of THD."
        )


def rating_caveats(first: Block | None, substation: Substation) -> Iterator[str]:
    """Where the voltages disagree with what a header or the site file says of them."""
    if first is None or ABSENT in (columns := _voltages(first)):
        return
    voltages = np.nan_to_num(first.values[:20_000, columns])
    lines = line_to_line(voltages, axis=1)
    line_v = float(np.sqrt(np.mean(np.abs(lines).astype(float) ** 2)))
    rated_kv = substation.nominal_kv
    if _DEAD_V < line_v < np.sqrt(3) * LOWEST_PRIMARY_V:
        yield (
            f"A line voltage of {line_v:.0f} is taken for secondary volts or raw counts, so no ohms"
            " are given. For those, scale the channels in a site file."
        )
    elif rated_kv and line_v > _DEAD_V and not 0.75 < line_v / 1e3 / rated_kv < 1.25:
        yield f"The line voltage is {line_v / 1e3:.3g} kV, but nominal_kv is {rated_kv:g}."
    if isinstance(first, SampleBlock) and (stated_hz := substation.frequency_hz):
        measured_hz = nominal_frequency_hz(lines.real, first.rate_hz)
        if measured_hz and abs(measured_hz - stated_hz) > 5:
            yield f"The mains is at {measured_hz:g} Hz, not the stated {stated_hz:g} Hz."


def _voltages(block: Block) -> Integers:
    return layout_of(block.channels).voltages
