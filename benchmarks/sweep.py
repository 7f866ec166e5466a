"""Whether any fault is called harmless, or any switching a fault, on any earthing in any view.

python -m benchmarks.sweep [--cases 8] [--seed N] [--only KIND ...]

The faults are all but earth faults over 5 kΩ. No view is excused. Each miss is printed.
"""

import argparse
import secrets
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from benchmarks.diagnosis import DANGERS, SHORT_CASES, events_of
from benchmarks.markdown import print_table
from processors.blocks import SampleBlock
from processors.events import EventKind, Verdict
from processors.physics.verdict import recording_verdict
from processors.site import Substation
from streams.simulator import (
    VIEWS,
    Recording,
    Trip,
    Truth,
    earthings_of,
    random_case,
    random_network,
)

_RATES_HZ = (1000, 1600, 2400, 4000)
_RELAY_REACH_OHM = 5e3
_ANSWERS = ("fault", "not assessed", "harmless")


@dataclass(frozen=True)
class Judged:
    """One recording in one view."""

    what: str
    view: str
    recording: Recording
    dangerous: bool
    verdict: Verdict

    @property
    def answer(self) -> str:
        if self.verdict is Verdict.NOT_ASSESSED:
            return "not assessed"
        return "fault" if self.verdict.is_fault else "harmless"

    @property
    def is_wrong(self) -> bool:
        return self.answer == ("harmless" if self.dangerous else "fault")

    def __str__(self) -> str:
        network = self.recording.network
        return f"{self.what}, {network.earthing}, {self.view}, seed {network.seed}: {self.verdict}"


def sweep(what: str, seed: int, feeders: int | None = None) -> Iterator[Judged]:
    """On every earthing and in every view; every other seed has no site file."""
    for earthing in earthings_of(what):
        network = random_network(seed, earthing=earthing, feeders=feeders)
        rate_hz = _RATES_HZ[seed // 2 % len(_RATES_HZ)]
        case = partial(random_case, seed, what, network=network, rate_hz=rate_hz, breakers=False)
        whole = case()
        truths = [truth for truth in whole.truth if truth.kind in DANGERS]
        if truths and not any(map(_must_be_found, truths)):
            continue
        block, tripped = whole.block(), any(isinstance(i, Trip) for i in whole.incidents)
        substation = whole.substation if seed % 2 else Substation(id="unknown")
        for view in VIEWS:
            part = case(view=view)
            seen = part.block() if part.view.line_side and tripped else _shown(block, part)
            # A loss of supply is grave whatever its cause, so it counts for neither side.
            events = [e for e in events_of(substation, [seen]) if e.kind != EventKind.INTERRUPTION]
            verdict = recording_verdict((event.verdict for event in events), whole.duration_s)
            yield Judged(what, view, part, bool(truths), verdict)


def _must_be_found(truth: Truth) -> bool:
    faint = (truth.resistance_ohm or 0) > _RELAY_REACH_OHM
    return not (faint and truth.kind is EventKind.EARTH_FAULT)


def _shown(block: SampleBlock, recording: Recording) -> SampleBlock:
    """Cut from the whole, which spares simulating it again."""
    columns = [block.channels.index(channel) for channel in recording.channels]
    return replace(block, channels=recording.channels, values=block.values[:, columns])


def trace_against_noise(recording: Recording) -> float:
    """The most that its incidents add to any channel in view, against its noise; both RMS."""
    never = [replace(incident, start_s=1e3) for incident in recording.incidents]
    healthy = replace(recording, incidents=never)
    values, noisy, clean = (
        each.block().values for each in (recording, healthy, replace(healthy, meter_error=0))
    )
    since = round(recording.truth[0].start_s * recording.rate_hz)
    # The meters' gain errors are in that difference too, but repeat from cycle to cycle.
    spectrum = np.abs(np.fft.rfft(noisy - clean, axis=0))
    noise = np.median(spectrum, axis=0) / np.sqrt(np.log(2) * len(noisy))
    return float(((values - noisy)[since:].std(axis=0) / noise).max())


def print_sweep(cases: Iterable[str], seeds: range) -> None:
    counts: Counter[tuple[str, bool, str]] = Counter()
    abstained: Counter[str] = Counter()
    for judged in (judged for what in cases for seed in seeds for judged in sweep(what, seed)):
        for row in (judged.view, "all"):
            counts[row, judged.dangerous, judged.answer] += 1
        abstained[judged.what] += judged.answer == "not assessed"
        if judged.is_wrong and judged.dangerous:
            print(f"{judged}; it adds {trace_against_noise(judged.recording):.2g} times the noise")
        elif judged.is_wrong:
            print(judged)
    columns = [(dangerous, answer) for dangerous in (True, False) for answer in _ANSWERS]
    print_table(
        f"Seeds {seeds.start} to {seeds[-1]}",
        ["View", *(f"{'Faults' if d else 'Others'}: {answer}" for d, answer in columns)],
        [[row, *(counts[row, *column] for column in columns)] for row in (*VIEWS, "all")],
    )
    print("Not assessed:", ", ".join(f"{what} {n}" for what, n in (+abstained).most_common()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=8, help="of each kind, on each earthing")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6))
    parser.add_argument("--only", nargs="+", default=SHORT_CASES)
    args = parser.parse_args()
    print_sweep(args.only, range(args.seed, args.seed + args.cases))


if __name__ == "__main__":
    main()
