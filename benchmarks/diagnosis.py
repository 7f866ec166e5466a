"""How often each kind of simulated recording is diagnosed right, on fresh seeds.

python -m benchmarks.diagnosis [--cases 40] [--seed N] [--only KIND ...] [--misses]
"""

import argparse
import secrets
from collections.abc import Iterator

from benchmarks.markdown import print_header, print_row
from processors.blocks import EndOfRecording, Input
from processors.busbar import BusbarProcessor
from processors.events import FAULT_KINDS, Event, EventKind, Verdict
from streams.simulator import CASES, Recording, Truth, random_case

_LONG_CASES = ("delayed_reclosure", "lockout")


def events_of(recording: Recording) -> list[Event]:
    """Each event as finally reported."""
    processor = BusbarProcessor(recording.substation)
    inputs: list[Input] = [*recording.blocks(), EndOfRecording()]
    return list({e.id: e for item in inputs for e in processor.process(item).events}.values())


def misses(recording: Recording, events: list[Event]) -> Iterator[str]:
    """A fault must be found and measured. Anything else must at least not be taken for one."""
    truths = [truth for truth in recording.truth if truth.kind in FAULT_KINDS]
    found = [event for event in events if event.kind in FAULT_KINDS]
    if not truths and any(e.verdict in (Verdict.INCIPIENT, Verdict.PERMANENT) for e in events):
        yield "false alarm"
    elif sorted(e.kind for e in found) != sorted(t.kind for t in truths):
        yield f"kinds {[str(e.kind) for e in found]}, not {[str(t.kind) for t in truths]}"
    elif truths and truths[0].kind == EventKind.EARTH_FAULT:
        first = min((e for e in found if e.kind == EventKind.EARTH_FAULT), key=lambda e: e.start_us)
        yield from _wrong_measures(truths[0], first, recording.start_us)


def _wrong_measures(truth: Truth, event: Event, origin_us: int) -> Iterator[str]:
    if abs((event.start_us - origin_us) / 1e6 - truth.start_s) > 0.05:
        yield f"start {(event.start_us - origin_us) / 1e6:.3f}, not {truth.start_s:.3f}"
    for name in ("phase", "feeder", "arcing", "self_extinguished", "evolved_into"):
        got, want = getattr(event, name), getattr(truth, name)
        if want is not None and got != want:
            yield f"{name} {got}, not {want}"
    tolerances = {"resistance_ohm": (0.15, 50), "strikes": (0.2, 1), "subharmonic_hz": (0, 1.5)}
    if truth.arcing and (truth.resistance_ohm or 0) >= 1000:
        return  # an arc in series with a high resistance has neither one resistance nor strikes
    for name, (share, least) in tolerances.items():
        got, want = getattr(event, name), getattr(truth, name)
        if want is not None and (got is None or abs(got - want) > share * want + least):
            yield f"{name} {got}, not {want}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=40, help="of each kind")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6))
    parser.add_argument("--only", nargs="+", default=[c for c in CASES if c not in _LONG_CASES])
    parser.add_argument("--misses", action="store_true", help="print each miss")
    args = parser.parse_args()

    print_header(f"Seeds from {args.seed}", ["Recording", "Right", "Kind named"])
    for what in args.only:
        right = named = 0
        for seed in range(args.seed, args.seed + args.cases):
            recording = random_case(seed, what)
            events = events_of(recording)
            wrong = list(misses(recording, events))
            right += not wrong
            named += {t.kind for t in recording.truth} <= {e.kind for e in events}
            if wrong and args.misses:
                print(f"  {what} {seed} ({recording.substation.earthing}): {'; '.join(wrong)}")
        print_row([what, f"{right} of {args.cases}", named])


if __name__ == "__main__":
    main()
