"""Simulated clips as a PMU reports them, on every earthing and in every view.

python -m benchmarks.phasors [--seeds N] [--first SEED] [--list]
"""

import argparse
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from benchmarks.markdown import print_table
from processors.blocks import Channel, EndOfRecording, PhasorBlock, Role, SampleBlock
from processors.busbar import BusbarProcessor
from processors.events import FAULT_KINDS, Event, EventKind, Verdict
from processors.physics.verdict import recording_verdict
from processors.site import BUS, Earthing, Substation
from streams.simulator import (
    FAULT_CASES,
    HARMLESS_CASES,
    VIEWS,
    Truth,
    View,
    earthings_of,
    random_case,
    random_network,
)
from streams.simulator.waveforms.pmu import measure_phasors

_FRAME_RATES_HZ = (10, 25, 30, 50, 60, 100, 120)
_WIRINGS = [*((earthing, False) for earthing in Earthing), (Earthing.SOLID, True)]
_DANGERS = (*FAULT_KINDS, EventKind.BROKEN_CONDUCTOR, EventKind.FERRORESONANCE)
_REACH_OHM = 5000


@dataclass(frozen=True)
class Clip:
    name: str
    view: str
    site: Substation
    block: PhasorBlock
    dangers: list[Truth]
    """Empty for a switching."""


@dataclass(frozen=True)
class Outcome:
    clip: Clip
    events: list[Event]

    @property
    def answer(self) -> str:
        """`fault`, `harmless`, or `abstained`, from the verdict that `analyze` would give."""
        block = self.clip.block
        duration_s = (block.end_us - block.start_us) / 1e6
        verdict = recording_verdict((event.verdict for event in self.events), duration_s)
        if verdict.is_fault:
            return "fault"
        blind = Channel(Role.UA) not in block.channels
        return "abstained" if blind or verdict is Verdict.NOT_ASSESSED else "harmless"

    @property
    def is_wrong(self) -> bool:
        return self.answer == ("harmless" if self.clip.dangers else "fault")

    @property
    def is_misplaced(self) -> bool:
        """Whether a true fault was put on a wrong feeder or phase."""
        dangers = self.clip.dangers
        feeders = {None, BUS, *(truth.feeder for truth in dangers)}
        phases = {None, *(truth.phase for truth in dangers)}
        faults = [event for event in self.events if dangers and event.verdict.is_fault]
        return any(e.feeder not in feeders or e.phase not in phases for e in faults)


def clips(
    seeds: Iterable[int],
    views: Sequence[str] = tuple(VIEWS),
    cases: Sequence[str] = FAULT_CASES + HARMLESS_CASES,
) -> Iterator[Clip]:
    """Each case on each earthing, and on four wires. A third have no site file."""
    every = enumerate(itertools.product(FAULT_CASES + HARMLESS_CASES, _WIRINGS))
    for first, (n, (case, (earthing, four_wire))) in itertools.product(seeds, every):
        if case not in cases or earthing not in earthings_of(case):
            continue
        seed = 1000 * first + n
        network = random_network(seed, earthing=earthing, four_wire=four_wire, feeders=3 + seed % 3)
        whole = random_case(seed, case, network=network, rate_hz=1600)
        dangers = [truth for truth in whole.truth if truth.kind in _DANGERS]
        if dangers and all(map(_is_beyond_reach, dangers)):
            continue
        samples = whole.block()
        bare = Substation(id=network.id, nominal_kv=network.nameplate.nominal_kv)
        for turn, view in enumerate(views, seed):
            part = random_case(seed, case, network=network, view=view, rate_hz=1600)
            seen = part.block() if part.view.line_side else _seen(samples, part.view)
            frame_hz = _FRAME_RATES_HZ[turn % len(_FRAME_RATES_HZ)]
            yield Clip(
                f"{case}, {earthing}{' four-wire' * four_wire}, seed {seed}, {frame_hz} Hz",
                view,
                bare if turn % 3 == 0 else network.nameplate,
                replace(measure_phasors(seen, network.nominal_hz, frame_hz), recorded=True),
                dangers,
            )


def outcome_of(clip: Clip) -> Outcome:
    processor = BusbarProcessor(clip.site)
    events = processor.process(clip.block).events + processor.process(EndOfRecording()).events
    return Outcome(clip, list({event.id: event for event in events}.values()))


def _is_beyond_reach(truth: Truth) -> bool:
    return truth.kind is EventKind.EARTH_FAULT and (truth.resistance_ohm or 0) > _REACH_OHM


def _seen(block: SampleBlock, view: View) -> SampleBlock:
    shown = [view.shows(channel) for channel in block.channels]
    channels = tuple(itertools.compress(block.channels, shown))
    return replace(block, channels=channels, values=block.values[:, shown])


def print_counts(outcomes: Iterable[Outcome], each_miss: bool) -> None:
    counts: dict[str, Counter[tuple[bool, str]]] = {view: Counter() for view in (*VIEWS, "all")}
    for outcome in outcomes:
        clip = outcome.clip
        for view in (clip.view, "all"):
            counts[view][bool(clip.dangers), outcome.answer] += 1
            counts[view][True, "misplaced"] += outcome.is_misplaced
        if each_miss and (outcome.is_wrong or outcome.is_misplaced):
            print(clip.view, clip.name, [event.summary for event in outcome.events])
    columns = {
        "Faults: found": (True, "fault"),
        "not assessed": (True, "abstained"),
        "**called harmless**": (True, "harmless"),
        "Misplaced": (True, "misplaced"),
        "Switchings: harmless": (False, "harmless"),
        "not assessed ": (False, "abstained"),
        "**called a fault**": (False, "fault"),
    }
    rows = ([f"`{view}`", *(n[key] for key in columns.values())] for view, n in counts.items())
    print_table("Clips, by their verdict", ["View", *columns], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--first", type=int, default=931)
    parser.add_argument("--list", action="store_true", help="name each miss")
    args = parser.parse_args()
    print_counts(map(outcome_of, clips(range(args.first, args.first + args.seeds))), args.list)


if __name__ == "__main__":
    main()
