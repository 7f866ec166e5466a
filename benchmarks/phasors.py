"""Simulated clips as a PMU reports them, on every earthing and in every view.

python -m benchmarks.phasors [--seeds N] [--first SEED] [--list]
"""

import argparse
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from benchmarks.markdown import print_table
from processors.blocks import EndOfRecording, SampleBlock
from processors.busbar import BusbarProcessor
from processors.events import Event, EventKind, Verdict
from processors.site import BUS, Earthing, Substation
from streams.simulator import (
    FAULT_CASES,
    HARMLESS_CASES,
    VIEWS,
    BrokenConductor,
    Recording,
    Truth,
    View,
    earthings_of,
    random_case,
    random_network,
)
from streams.simulator.waveforms.pmu import measure_phasors

CASES = [c for c in FAULT_CASES + HARMLESS_CASES if c not in ("delayed_reclosure", "lockout")]
_FRAME_RATES_HZ = (10, 25, 30, 50, 60, 100, 120)
_WITH_PHASE_CURRENTS = ("whole", "own_bay", "line_side", "phases_only")
_WITH_ITS_RESIDUAL = (*_WITH_PHASE_CURRENTS, "no_phase_currents", "residuals_only")
_REACH_OHM, _FOUR_WIRE_REACH_OHM = 5000, 60
_FOUR_WIRE_LOAD_BEYOND = 0.9
_WINDOW_S = 0.04


@dataclass(frozen=True)
class Clip:
    name: str
    view: str
    truths: list[Truth]
    """Its faults."""
    visible: bool
    """Whether one of them lies within the limits that docs/phasors.md states."""
    faults: list[Event]
    """What was reported with the verdict incipient or permanent."""

    @property
    def misplaced(self) -> bool:
        feeders = {None, BUS, *(truth.feeder for truth in self.truths)}
        phases = {None, *(truth.phase for truth in self.truths)}
        return any(e.feeder not in feeders or e.phase not in phases for e in self.faults)


def clips(seeds: Iterable[int], views: Sequence[str] = tuple(VIEWS)) -> Iterator[Clip]:
    """Each case on each earthing, and on four wires. A third have no site file."""
    wirings = [*((earthing, False) for earthing in Earthing), (Earthing.SOLID, True)]
    for first, (n, (case, (earthing, four_wire))) in itertools.product(
        seeds, enumerate(itertools.product(CASES, wirings))
    ):
        if earthing not in earthings_of(case):
            continue
        seed = 1000 * first + n
        network = random_network(seed, earthing=earthing, four_wire=four_wire, feeders=3 + seed % 3)
        for turn, view in enumerate(views, seed):
            recording = random_case(seed, case, network=network, view=view, rate_hz=1600)
            frame_hz = _FRAME_RATES_HZ[turn % len(_FRAME_RATES_HZ)]
            name = f"{case}, {earthing}{' four-wire' * four_wire}, seed {seed}, {frame_hz} Hz"
            if turn == seed:
                whole = replace(recording, view=View())
                samples, truths = whole.block(), whole.truth if case in FAULT_CASES else []
            truths = [truth for truth in truths if not truth.kind.startswith("breaker")]
            block = (
                recording.block() if recording.view.line_side else _seen(samples, recording.view)
            )
            bare = Substation(id=network.id, nominal_kv=network.nameplate.nominal_kv)
            faults = _faults(
                bare if turn % 3 == 0 else network.nameplate, block, recording, frame_hz
            )
            visible = any(_is_visible(t, recording, view, frame_hz, four_wire) for t in truths)
            yield Clip(name, view, truths, visible, faults)


def _seen(block: SampleBlock, view: View) -> SampleBlock:
    shown = [view.shows(channel) for channel in block.channels]
    channels = tuple(itertools.compress(block.channels, shown))
    return replace(block, channels=channels, values=block.values[:, shown])


def _faults(site: Substation, block: SampleBlock, recording: Recording, hz: float) -> list[Event]:
    processor = BusbarProcessor(site)
    results = processor.process(measure_phasors(block, recording.network.nominal_hz, hz))
    results.extend(processor.process(EndOfRecording()))
    last = {event.id: event for event in results.events}.values()
    return [event for event in last if event.verdict in (Verdict.INCIPIENT, Verdict.PERMANENT)]


def _is_visible(truth: Truth, recording: Recording, view: str, hz: float, four_wire: bool) -> bool:
    elsewhere = recording.view.bay and truth.feeder not in (None, recording.view.bay)
    if elsewhere or truth.duration_s < 2 / hz + _WINDOW_S:
        return False
    if truth.kind is EventKind.EARTH_FAULT:
        solid = recording.network.earthing is Earthing.SOLID
        if (
            truth.feeder == BUS
            or (truth.arcing and four_wire)
            or (solid and view == "residuals_only")
        ):
            return False
        most_ohm = _FOUR_WIRE_REACH_OHM if four_wire else _REACH_OHM
        return view in _WITH_ITS_RESIDUAL and (truth.resistance_ohm or 0) <= most_ohm
    first = recording.incidents[0]
    if four_wire and isinstance(first, BrokenConductor):
        hidden = first.down == "source" or first.load_beyond < _FOUR_WIRE_LOAD_BEYOND
        return view in _WITH_PHASE_CURRENTS and not hidden
    return view in _WITH_PHASE_CURRENTS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--first", type=int, default=401)
    parser.add_argument("--list", action="store_true", help="name each miss")
    args = parser.parse_args()
    counts: dict[str, Counter[str]] = {view: Counter() for view in VIEWS}
    for clip in clips(range(args.first, args.first + args.seeds)):
        group = "within limits" if clip.visible else "beyond" if clip.truths else "harmless"
        wrong = bool(clip.truths) and clip.misplaced
        counts[clip.view].update({group: 1, f"{group} found": bool(clip.faults), "wrong": wrong})
        if args.list and (wrong or (group != "beyond" and clip.visible != bool(clip.faults))):
            print(group, clip.view, clip.name, [fault.summary for fault in clip.faults])
    groups = ("within limits", "beyond", "harmless")
    print_table(
        "Clips with a fault reported",
        ["View", "Faults within the limits", "Faults beyond them", "No fault", "Misplaced"],
        (
            [f"`{view}`", *(f"{n[f'{g} found']} of {n[g]}" for g in groups), n["wrong"]]
            for view, n in counts.items()
        ),
    )


if __name__ == "__main__":
    main()
