"""How early developing faults are caught, and how often a healthy feeder is accused.

    python -m benchmarks.insulation [--feeder-days N] [--faults N] [--seed N]
                                    [--phase-currents] [--troubles]

Simulated phasors, a frame every 10 s, go through the whole busbar processor with its default
thresholds. Each history is on a network of its own, among switching, retuning, weather and gaps;
--troubles adds those of load and sensors. The tables are Markdown.
Without --seed the seeds are fresh, and are printed.
"""

import argparse
import itertools
import secrets
from collections import Counter
from collections.abc import Iterator

import numpy as np

from benchmarks.markdown import print_header, print_row
from benchmarks.ten_minute_method import Indication, indications
from processors.alerts import Rule, Status
from processors.blocks import EndOfRecording
from processors.busbar import BusbarProcessor
from processors.units import DAY_S, HOUR_S
from streams.simulator import History, SectionMove, Weather, random_history
from streams.simulator.network import ROTATION

METHODS = ("zeroseq", "ten-minute method")
HEALTHY_DAYS = 3
FAULTS = ("creeping", "tree", "standing")
CAUSES = ("severe switching", "other switching", "weather", "anything else")
FAULT_RULES = (Rule.INCIPIENT_FAULT, Rule.SUSTAINED_FAULT, Rule.RECURRING_FAULTS)
THRESHOLD_OHM = 320e3
"""For the ten-minute method: the faintest that it reads in Hänninen's paper C, table 6."""


def warnings(history: History) -> dict[str, list[Indication]]:
    block, processor = history.block(), BusbarProcessor(history.substation)
    alerts = processor.process(block).alerts + processor.process(EndOfRecording()).alerts
    ours = [
        Indication(alert.start_us, alert.feeder, alert.phase)
        for alert in alerts
        if alert.rule in FAULT_RULES and alert.status is Status.RAISED
    ]
    published = indications(history.network, block, THRESHOLD_OHM)
    return dict(zip(METHODS, (ours, published), strict=True))


def is_severe(move: SectionMove, history: History) -> bool:
    """Whether the section's own imbalance draws as much current as a fault at the threshold."""
    imbalance_a = move.capacitive_a / 3 * abs(np.array(move.asymmetry) @ ROTATION)
    return bool(history.network.nominal_v < THRESHOLD_OHM * imbalance_a)


def cause(history: History, time_s: float) -> str:
    """Of a false warning: switching in the three hours before it, else the weather."""
    moves = [
        move
        for move in history.changes
        if isinstance(move, SectionMove)
        and any(
            0 <= time_s - at_s < 3 * HOUR_S
            for at_s in (move.start_s, move.start_s + move.duration_s)
        )
    ]
    if moves:
        return CAUSES[0] if any(is_severe(move, history) for move in moves) else CAUSES[1]
    storms = [change for change in history.changes if isinstance(change, Weather)]
    return CAUSES[2] if any(0 <= time_s - s.start_s < s.duration_s for s in storms) else CAUSES[3]


def false_warnings(histories: Iterator[History], wanted_days: int) -> None:
    counts: Counter[tuple[str, str]] = Counter()
    days = severe = 0
    while days < wanted_days:
        history = next(histories)
        days += HEALTHY_DAYS * len(history.network.lines)
        severe += sum(isinstance(c, SectionMove) and is_severe(c, history) for c in history.changes)
        for method, found in warnings(history).items():
            times_s = [(warning.start_us - history.start_us) / 1e6 for warning in found]
            counts.update((method, cause(history, time_s)) for time_s in times_s)
    title = f"False warnings in {days} healthy feeder-days, with {severe} severe switchings:"
    print_header(title, ["Method", *CAUSES, "in 1,000 feeder-days"])
    for method in METHODS:
        row = [counts[method, name] for name in CAUSES]
        print_row([method, *row, f"{1000 * sum(row) / days:.1f}"])


def first_right_s(history: History, found: list[Indication]) -> float:
    """When the right feeder and phase were first named, before breakdown; else NaN."""
    (fault,) = history.faults
    times_s = [
        (warning.start_us - history.start_us) / 1e6
        for warning in found
        if (warning.feeder, warning.phase) == (fault.feeder, fault.phase)
    ]
    return min((t for t in times_s if fault.start_s <= t < fault.breakdown_s), default=np.nan)


def catches(what: str, histories: list[History]) -> None:
    runs = [warnings(history) for history in histories]
    faults = [history.faults[0] for history in histories]
    for method in METHODS:
        at_s = [first_right_s(h, run[method]) for h, run in zip(histories, runs, strict=True)]
        caught = [(f, t) for f, t in zip(faults, at_s, strict=True) if np.isfinite(t)]
        ohms = np.array([float(fault.resistance_ohm(t)) for fault, t in caught])
        cells = [f"{100 * len(caught) / len(faults):.0f} %", "", "", "", ""]
        if caught and what == "creeping":
            cells[1] = f"{100 * (ohms >= 250e3).sum() / len(faults):.0f} %"
            cells[2] = f"{np.median(ohms) / 1e3:.0f} kΩ"
        if caught:
            cells[3] = f"{np.median([t - fault.start_s for fault, t in caught]) / 60:.0f} min"
            cells[4] = f"{np.median([fault.breakdown_s - t for fault, t in caught]) / HOUR_S:.1f} h"
        print_row([f"{len(faults)} {what}", method, *cells])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--feeder-days", type=int, default=1000)
    parser.add_argument("--faults", type=int, default=100, help="creeping; a quarter of each other")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**9))
    parser.add_argument("--phase-currents", action="store_true", help="measure the load too")
    parser.add_argument("--troubles", action="store_true", help="of load and sensors")
    args = parser.parse_args()
    print(f"Seeds from {args.seed}.")
    seeds = itertools.count(args.seed)

    def draw(what: str, days: int) -> History:
        options = {
            "frame_hz": 0.1,
            "phase_currents": args.phase_currents,
            "troubled": args.troubles,
        }
        return random_history(next(seeds), what, duration_s=days * DAY_S, imitators=True, **options)

    if args.feeder_days:
        healthy = (draw("imitators", HEALTHY_DAYS) for _ in itertools.count())
        false_warnings(healthy, args.feeder_days)
    if args.faults:
        columns = ["Faults", "Method", "Named", "By 250 kΩ", "At", "After onset"]
        print_header("Developing faults:", [*columns, "Before breakdown"])
        for what in FAULTS:
            count = args.faults if what == "creeping" else max(args.faults // 4, 1)
            catches(what, [draw(what, 1) for _ in range(count)])


if __name__ == "__main__":
    main()
