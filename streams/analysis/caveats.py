"""What a reader must be told before trusting a recording's result."""

from collections.abc import Iterator

import numpy as np

from processors.blocks import Block, SampleBlock
from processors.events import Event, EventKind, Verdict
from processors.signal.framing import LOWEST_RATE_HZ
from processors.signal.frequency import nominal_frequency_hz
from processors.signal.harmonics import THD_ORDERS
from processors.signal.layout import ABSENT, layout_of
from processors.signal.sequence import line_to_line
from processors.site import LOWEST_PRIMARY_V, Substation
from processors.wording import period
from streams.analysis.coverage import Coverage, State
from streams.channels.taps import VOLTAGES, Taps

_FEWEST_S = 0.08
_FEWEST_SOUND_S = 0.03
"""Two cycles: some relays keep no more from before a fault."""
_CHANCE_SHARE = 0.1
"""Up to this share of noise passes for steady voltages, in phasors."""
_DEAD_V = 20.0
_NOT_LOOKED_FOR = "Faults were not looked for"
_CAUSES = {
    State.MISSING: "the voltages are missing",
    State.DEAD: "the voltage inputs are dead, or hold no mains",
    State.RAILED: "a voltage input is stuck at its limit",
    State.ASKEW: "the three voltages cannot be a three-phase set",
}


def why_not_assessed(
    coverage: Coverage, voltages: Taps, duration_s: float, verdict: Verdict
) -> str | None:
    """Why nothing can be said of the recording. A fault accounts for distorted voltages."""
    first, seconds = coverage.first, coverage.seconds
    if isinstance(first, SampleBlock) and first.rate_hz < LOWEST_RATE_HZ:
        return f"{_NOT_LOOKED_FOR}: samples need a rate of {LOWEST_RATE_HZ:g} Hz or more."
    if first is None:
        return f"{_NOT_LOOKED_FOR}: it holds no values."
    if not _has_channels(first):
        if verdict.is_fault:  # Phasors of U0 can still show one.
            return None
        needed = "the three phase voltages, or samples of U0 and a residual current"
        return f"{_NOT_LOOKED_FOR}: that needs {needed}."
    if duration_s < _FEWEST_S:
        return f"{_NOT_LOOKED_FOR}: that needs four cycles of data."
    sound_s, live_s = seconds[State.SOUND], seconds[State.SOUND] + seconds[State.ASKEW]
    is_chance = 4 * seconds[State.ASKEW] > sound_s and live_s < _CHANCE_SHARE * seconds[State.DEAD]
    if live_s < _FEWEST_SOUND_S or (is_chance and not isinstance(first, SampleBlock)):
        return f"{_NOT_LOOKED_FOR}: {_CAUSES[max(_CAUSES, key=seconds.__getitem__)]}."
    if verdict.is_fault:
        return None
    if sound_s < _FEWEST_SOUND_S or (verdict is Verdict.NORMAL and sound_s < live_s / 2):
        return f"{_NOT_LOOKED_FOR}: {_CAUSES[State.ASKEW]}."
    if voltages.keys().isdisjoint((*VOLTAGES, "u0")):
        return "Earth faults were not looked for: line voltages do not show them. That needs U0."
    return None


def unassessed_part(
    coverage: Coverage, duration_s: float, has_events: bool
) -> tuple[float, list[str]]:
    """How long the voltages were of no use, and a sentence if that is worth one."""
    if coverage.first and not _has_channels(coverage.first):
        return 0.0, ["With no phase voltages, the phasors show only faults that move U0."]
    lost = {state: coverage.seconds[state] for state in _CAUSES}
    lost[State.MISSING] += duration_s - sum(coverage.seconds.values())
    lost[State.ASKEW] *= not has_events
    lost_s = round(sum(lost.values()), 6)
    if lost_s < min(_FEWEST_S, duration_s / 4):  # no more than a step in the voltages takes up
        return 0.0, []
    cause = _CAUSES[max(lost, key=lost.__getitem__)]
    return lost_s, [
        f"{_NOT_LOOKED_FOR} in {period(lost_s)} of its {period(duration_s)}, where {cause}."
    ]


def view_caveats(coverage: Coverage, verdict: Verdict, doubts: list[Event]) -> Iterator[str]:
    """What these channels left open, and what a harmless verdict from them does not rule out."""
    if doubts:
        yield f"{len(doubts)} of its events could not be told from a fault with these channels."
    if verdict.is_fault or not isinstance(coverage.first, SampleBlock):
        return
    layout = layout_of(coverage.first.channels)
    if ABSENT in layout.voltages:
        yield "With no phase voltages, a short circuit or a broken conductor may not show."
    elif not layout.feeders:
        yield "With no currents, a resistive fault on an earthed network may not show."


def earthing_caveats(
    coverage: Coverage, substation: Substation, events: list[Event]
) -> Iterator[str]:
    """In phasors, a current that leaves U0 alone is a fault only if the neutral is earthed."""
    if substation.earthing or isinstance(coverage.first, SampleBlock):
        return
    least = substation.thresholds.incipient_u0_percent
    if any(e.kind is EventKind.EARTH_FAULT and (e.u0_percent or 0) < least for e in events):
        yield (
            "An earth fault here hardly moved U0. Unless the neutral is earthed, that may be a bad"
            " sensor: set earthing in a site file."
        )


def _has_channels(block: Block) -> bool:
    layout = layout_of(block.channels)
    has_residuals = layout.u0 != ABSENT and bool(np.any(layout.residuals != ABSENT))
    return ABSENT not in layout.voltages or (has_residuals and isinstance(block, SampleBlock))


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


def rating_caveats(coverage: Coverage, substation: Substation) -> Iterator[str]:
    """Where the voltages disagree with what a header or the site file says of them."""
    first, line_v = coverage.first, coverage.line_v
    if first is None or line_v is None:
        return
    rated_kv = substation.nominal_kv
    if _DEAD_V < line_v < np.sqrt(3) * LOWEST_PRIMARY_V:
        yield (
            f"A phase voltage below {LOWEST_PRIMARY_V:g} is taken for secondary volts or raw"
            " counts, so no ohms are given. For those, scale the channels in a site file."
        )
    elif rated_kv and line_v > _DEAD_V and not 0.75 < line_v / 1e3 / rated_kv < 1.25:
        line_kv = float(f"{line_v / 1e3:.2g}")
        yield f"The line voltage is about {line_kv:g} kV, but nominal_kv is {rated_kv:g}."
    if isinstance(first, SampleBlock) and (stated_hz := substation.frequency_hz):
        voltages = np.nan_to_num(first.values[:20_000, layout_of(first.channels).voltages])
        measured_hz = nominal_frequency_hz(line_to_line(voltages, axis=1), first.rate_hz)
        if measured_hz and abs(measured_hz - stated_hz) > 5:
            yield f"The mains is at {measured_hz:g} Hz, not the stated {stated_hz:g} Hz."
