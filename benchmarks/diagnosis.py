"""How often each kind of simulated recording is diagnosed right, on fresh seeds.

python -m benchmarks.diagnosis [--cases 40] [--seed N] [--only KIND ...] [--misses]
python -m benchmarks.diagnosis --sweep [--cases 4] ...    every earthing, in every partial view
"""

import argparse
import secrets
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from benchmarks.markdown import print_header, print_row
from processors.blocks import Channel, EndOfRecording, Input, Role, SampleBlock
from processors.busbar import BusbarProcessor
from processors.events import FAULT_KINDS, Event, EventKind, Verdict
from processors.site import BUS, Earthing, Substation
from streams.simulator import CASES, Recording, Trip, Truth, random_case, random_network
from streams.simulator.waveforms.random_cases import earthings_of
from streams.simulator.waveforms.views import VIEWS

SHORT_CASES = tuple(c for c in CASES if c not in ("delayed_reclosure", "lockout"))

_DANGERS = (*FAULT_KINDS, EventKind.BROKEN_CONDUCTOR, EventKind.FERRORESONANCE)
_RATES_HZ = (1000, 1600, 2400, 4000)
_RELAY_REACH_OHM = 5e3
_TELLING_U0 = 0.04


@dataclass(frozen=True)
class Trial:
    """One recording in one view. `hidden` says why that view cannot tell, if it cannot."""

    what: str
    earthing: Earthing
    view: str
    seed: int
    dangerous: bool
    alarmed: bool
    hidden: str | None

    @property
    def right(self) -> bool:
        return self.alarmed == self.dangerous


def events_of(substation: Substation, blocks: Iterable[SampleBlock]) -> list[Event]:
    """Each event as finally reported."""
    processor = BusbarProcessor(substation)
    inputs: list[Input] = [*blocks, EndOfRecording()]
    return list({e.id: e for item in inputs for e in processor.process(item).events}.values())


def is_alarm(event: Event) -> bool:
    grave = event.verdict in (Verdict.INCIPIENT, Verdict.PERMANENT)
    return grave and event.kind is not EventKind.INTERRUPTION


def sweep(what: str, seed: int, feeders: int | None = None) -> Iterator[Trial]:
    """On every earthing and in every view; every other seed has no site file."""
    for earthing in earthings_of(what):
        network = random_network(seed, earthing=earthing, feeders=feeders)
        case = partial(
            random_case,
            seed,
            what,
            network=network,
            rate_hz=_RATES_HZ[seed // 2 % 4],
            breakers=False,
        )
        whole = case()
        truths = [truth for truth in whole.truth if truth.kind in _DANGERS]
        if truths and not any(map(_must_be_found, truths)):
            continue
        block, tripped = whole.block(), any(isinstance(i, Trip) for i in whole.incidents)
        substation = whole.substation if seed % 2 else Substation(id="unknown")
        for view in VIEWS:
            part = case(view=view)
            seen = part.block() if part.view.line_side and tripped else _shown(block, part)
            alarmed = any(map(is_alarm, events_of(substation, [seen])))
            hidden = _why_hidden(what, whole, block, seen.channels)
            yield Trial(what, earthing, view, seed, bool(truths), alarmed, hidden)


def _must_be_found(truth: Truth) -> bool:
    faint = (truth.resistance_ohm or 0) > _RELAY_REACH_OHM
    return not (faint and truth.kind is EventKind.EARTH_FAULT)


def _shown(block: SampleBlock, recording: Recording) -> SampleBlock:
    """Cut from the whole, which spares simulating it again."""
    columns = [block.channels.index(channel) for channel in recording.channels]
    return replace(block, channels=recording.channels, values=block.values[:, columns])


def _why_hidden(
    what: str, whole: Recording, block: SampleBlock, channels: tuple[Channel, ...]
) -> str | None:
    """From what happened and which channels there are; never from what was diagnosed."""
    if not whole.truth:
        return None
    first, solid = whole.truth[0], whole.network.earthing is Earthing.SOLID
    has_phases = Channel(Role.IA, first.feeder or BUS) in channels
    has_current = has_phases or Channel(Role.IR, first.feeder or BUS) in channels
    if first.kind in (EventKind.SHORT_CIRCUIT, EventKind.BROKEN_CONDUCTOR) and not has_phases:
        return f"{first.kind.replace('_', ' ')} without its feeder's phase currents"
    if first.kind is EventKind.EARTH_FAULT and not has_current:
        u0 = block.values[:, block.channels.index(Channel(Role.U0))]
        if solid or np.abs(u0).max() < _TELLING_U0 * np.sqrt(2) * whole.network.nominal_v:
            return "earth fault with no current measured, on solid earthing or under 4 % of U0"
    one_phase = what == "single_pole_switching" or (
        solid and what in ("single_phase_load", "inrush")
    )
    if one_phase and not (has_current and Channel(Role.UA) in channels):
        return "switching on one phase, without its feeder's current or the phase voltages"
    return None


def misses(recording: Recording, events: list[Event]) -> Iterator[str]:
    """A fault must be found and measured. Anything else must at least not be taken for one."""
    truths = [truth for truth in recording.truth if truth.kind in _DANGERS]
    if len(truths) == 2 and truths[0].start_s == truths[1].start_s:
        truths = truths[1:]  # two phases that go to earth together are one event
    found = sorted((e for e in events if e.kind in _DANGERS), key=lambda event: event.start_us)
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


def print_sweep(cases: Iterable[str], seeds: range, each_miss: bool) -> None:
    right: Counter[str] = Counter()
    tried: Counter[str] = Counter()
    for trial in (trial for what in cases for seed in seeds for trial in sweep(what, seed)):
        row = trial.hidden or ("fault in sight" if trial.dangerous else "switching in sight")
        tried[row] += 1
        right[row] += trial.right
        if each_miss and not (trial.right or trial.hidden):
            print(f"  {trial}")
    print_header(f"Sweep, seeds from {seeds.start}", ["Recording", "Verdict on the right side"])
    for row in sorted(tried):
        print_row([row, f"{right[row]} of {tried[row]}"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sweep", action="store_true", help="only whether the verdict is harmless")
    parser.add_argument("--cases", type=int, help="of each kind: 40, or 4 in the sweep")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6))
    parser.add_argument("--only", nargs="+", default=SHORT_CASES)
    parser.add_argument("--misses", action="store_true", help="print each miss")
    args = parser.parse_args()

    seeds = range(args.seed, args.seed + (args.cases or (4 if args.sweep else 40)))
    (print_sweep if args.sweep else print_accuracy)(args.only, seeds, args.misses)


if __name__ == "__main__":
    main()
