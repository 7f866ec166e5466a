"""How often each kind of simulated recording is diagnosed right, on fresh seeds.

python -m benchmarks.diagnosis [--cases 40] [--seed N] [--only KIND ...] [--misses]
"""

import argparse
import secrets
from collections.abc import Iterable, Iterator
from dataclasses import replace

from benchmarks.markdown import print_header, print_row
from processors.blocks import EndOfRecording, Input, SampleBlock
from processors.busbar import BusbarProcessor
from processors.events import FAULT_KINDS, Event, EventKind
from processors.site import Substation
from streams.simulator import CASES, Recording, Truth, random_case

SHORT_CASES = tuple(c for c in CASES if c not in ("delayed_reclosure", "lockout"))

DANGERS = (*FAULT_KINDS, EventKind.BROKEN_CONDUCTOR, EventKind.FERRORESONANCE)


def events_of(substation: Substation, blocks: Iterable[SampleBlock]) -> list[Event]:
    """Each event as finally reported."""
    processor = BusbarProcessor(substation)
    inputs: list[Input] = [*blocks, EndOfRecording()]
    return list({e.id: e for item in inputs for e in processor.process(item).events}.values())


def is_alarm(event: Event) -> bool:
    return event.verdict.is_fault and event.kind is not EventKind.INTERRUPTION


def misses(recording: Recording, events: list[Event]) -> Iterator[str]:
    """A fault must be found and measured. Anything else must at least not be taken for one."""
    truths = [truth for truth in recording.truth if truth.kind in DANGERS]
    if len(truths) == 2 and truths[0].start_s == truths[1].start_s:
        truths = truths[1:]  # two phases that go to earth together are one event
    found = sorted((e for e in events if e.kind in DANGERS), key=lambda event: event.start_us)
    if not truths and any(map(is_alarm, events)):
        yield "false alarm"
    elif [e.kind for e in found] != [t.kind for t in truths]:
        yield f"kinds {[str(e.kind) for e in found]}, not {[str(t.kind) for t in truths]}"
    elif truths and truths[0].kind is EventKind.EARTH_FAULT:
        rang = truths[-1].kind is not EventKind.FERRORESONANCE
        truth = truths[0] if rang else replace(truths[0], subharmonic_hz=None)
        yield from _wrong_measures(truth, found[0], recording.start_us)
    elif truths and truths[0].kind is EventKind.BROKEN_CONDUCTOR:
        truth, event = truths[0], found[0]
        if (event.feeder, event.phase) != (truth.feeder, truth.phase):
            yield f"{event.feeder} {event.phase}, not {truth.feeder} {truth.phase}"
        if event.reached_earth not in (None, truth.reached_earth):
            yield f"reached_earth {event.reached_earth}"


def _wrong_measures(truth: Truth, event: Event, origin_us: int) -> Iterator[str]:
    if abs((event.start_us - origin_us) / 1e6 - truth.start_s) > 0.05:
        yield f"start {(event.start_us - origin_us) / 1e6:.3f}, not {truth.start_s:.3f}"
    for name in ("phase", "feeder", "arcing", "self_extinguished", "evolved_into"):
        got, want = getattr(event, name), getattr(truth, name)
        if want is not None and got != want and not (name == "arcing" and got is None):
            yield f"{name} {got}, not {want}"
    tolerances = {"resistance_ohm": (0.15, 50), "strikes": (0.2, 1), "subharmonic_hz": (0, 1.5)}
    if truth.arcing and (truth.resistance_ohm or 0) >= 1000:
        return  # an arc in series with a high resistance has neither one resistance nor strikes
    for name, (share, least) in tolerances.items():
        got, want = getattr(event, name), getattr(truth, name)
        if want is not None and (got is None or abs(got - want) > share * want + least):
            yield f"{name} {got}, not {want}"


def print_accuracy(cases: Iterable[str], seeds: range, each_miss: bool) -> None:
    print_header(f"Seeds from {seeds.start}", ["Recording", "Right", "Kind named"])
    for what in cases:
        right = named = 0
        for seed in seeds:
            recording = random_case(seed, what)
            events = events_of(recording.substation, recording.blocks())
            wrong = list(misses(recording, events))
            right += not wrong
            named += {t.kind for t in recording.truth} <= {e.kind for e in events}
            if wrong and each_miss:
                print(f"  {what} {seed} ({recording.substation.earthing}): {'; '.join(wrong)}")
        print_row([what, f"{right} of {len(seeds)}", named])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=40, help="of each kind")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6))
    parser.add_argument("--only", nargs="+", default=SHORT_CASES)
    parser.add_argument("--misses", action="store_true", help="print each miss")
    args = parser.parse_args()

    print_accuracy(args.only, range(args.seed, args.seed + args.cases), args.misses)


if __name__ == "__main__":
    main()
