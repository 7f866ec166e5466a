"""How often each feeder method, and their fusion, is right, wrong or silent.

    python -m benchmarks.location [--faults N] [--seed N]

Each fault is on a network of its own, and goes through the whole busbar processor. The tables are
Markdown. Without --seed the seeds are fresh, and are printed.
"""

import argparse
import itertools
import secrets
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.markdown import print_table
from processors.blocks import EndOfRecording, Role, SampleBlock
from processors.busbar import BusbarProcessor
from processors.events import Event, EventKind
from processors.location.distance import estimate as distance
from processors.location.feeder import selection as feeder
from processors.site import Earthing, Substation
from streams.simulator import Recording, random_case, random_network
from streams.simulator.builders import log_uniform

KINDS = {
    "1–50 Ω": ("low_resistance", (1, 50)),
    "50 Ω–5 kΩ": ("resistive", (50, 5e3)),
    "5–100 kΩ": ("high_resistance", (5e3, 100e3)),
    "100–500 kΩ": ("high_resistance", (100e3, 500e3)),
    "restriking": ("restriking", None),
    "Emanuel arc": ("emanuel", None),
    "busbar": ("bus", None),
    "loop": ("resistive", None),
}
CONDITIONS = ("site file", "no site file", "poor data")
CONFIDENCE_EDGES = (0.0, 0.7, 0.9, 0.95, 0.99, 1.01)


@dataclass(frozen=True)
class Trial:
    kind: str
    recording: Recording
    events: dict[str, Event | None]
    """By condition; None if no earth fault was detected."""

    def answer(self, condition: str, question: str, method: str) -> str | float | None:
        event = self.events[condition]
        findings = event.findings if event else ()
        return next(
            (f.answer for f in findings if (f.question, f.method) == (question, method)), None
        )

    def is_right(self, answer: object) -> bool:
        return answer in (self.recording.network.loop or [self.recording.truth[0].feeder])


def trial(seed: int, kind: str, earthing: Earthing) -> Trial:
    """Half have phase currents, a quarter an injected signal; rates are 2 to 10 kHz."""
    rng = np.random.default_rng([seed, 10])
    what, ohms = KINDS[kind]
    injected_hz = 225 if rng.random() < 0.25 else None
    recording = random_case(
        seed,
        what,
        network=random_network(
            seed, earthing=earthing, loop=kind == "loop", injected_hz=injected_hz
        ),
        resistance_ohm=ohms and log_uniform(rng, *ohms),
        rate_hz=float(rng.choice([2000, 4000, 6400, 10_000])),
        phase_currents=bool(rng.random() < 0.5),
    )
    block = recording.block()
    inputs = [
        (recording.substation, block),
        (Substation(id=recording.substation.id), block),
        poor_data(recording, rng),
    ]
    events = dict(zip(CONDITIONS, itertools.starmap(earth_fault, inputs), strict=True))
    return Trial(kind, recording, events)


def poor_data(recording: Recording, rng: np.random.Generator) -> tuple[Substation, SampleBlock]:
    """Meters four times as bad, nameplates 30 % further off, and in a fifth a reversed CT."""
    substation, block = recording.substation, replace(recording, meter_error=4).block()
    feeders = tuple(
        replace(f, capacitive_a=(f.capacitive_a or 0) * rng.uniform(0.7, 1.3))
        for f in substation.feeders
    )
    if rng.random() < 0.2:
        residuals = [n for n, channel in enumerate(block.channels) if channel.role is Role.IR]
        block.values[:, rng.choice(residuals)] *= -1
    return replace(substation, feeders=feeders), block


def earth_fault(substation: Substation, block: SampleBlock) -> Event | None:
    processor = BusbarProcessor(substation)
    events = processor.process(block).events + processor.process(EndOfRecording()).events
    faults = {event.id: event for event in events if event.kind is EventKind.EARTH_FAULT}
    return next(iter(faults.values()), None)


def shares(trials: list[Trial], condition: str, method: str) -> str:
    """Percent right, wrong and abstained, of the faults that were detected."""
    detected = [t for t in trials if t.events[condition]]
    answers = [(t, t.answer(condition, "feeder", method)) for t in detected]
    right = sum(t.is_right(answer) for t, answer in answers)
    silent = sum(answer is None for _, answer in answers)
    counts = right, len(answers) - right - silent, silent
    percents = (100 * count / max(len(answers), 1) for count in counts)
    return "/".join(f"{p:.1f}" if 0 < p < 1 or 99 < p < 100 else f"{p:.0f}" for p in percents)


def print_methods(title: str, columns: dict[str, tuple[list[Trial], str]]) -> None:
    detected = [
        f"{sum(bool(t.events[condition]) for t in trials)} of {len(trials)}"
        for trials, condition in columns.values()
    ]
    rows = [
        [method, *(shares(trials, condition, method) for trials, condition in columns.values())]
        for method in ("fusion", *feeder.METHODS)
    ]
    print_table(
        f"{title}: % right/wrong/abstained", ["", *columns], [["detected", *detected], *rows]
    )


def print_calibration(trials: list[Trial]) -> None:
    def cell(condition: str, low: float, high: float) -> str:
        events = [(t, t.events[condition]) for t in trials]
        given = [
            t.is_right(event.feeder)
            for t, event in events
            if event and event.feeder_confidence and low <= event.feeder_confidence < high
        ]
        return f"{sum(given)} of {len(given)}"

    rows = [
        [f"from {low:.0%}", *(cell(condition, low, high) for condition in CONDITIONS)]
        for low, high in itertools.pairwise(CONFIDENCE_EDGES)
    ]
    print_table("Answers right, by the confidence given", ["confidence", *CONDITIONS], rows)


def print_distances(trials: list[Trial]) -> None:
    rows = []
    for method, phases in itertools.product(distance.METHODS[:2], (True, False)):
        pairs = [
            (t.answer("site file", "distance", method), t.recording.truth[0].distance_km or 0)
            for t in trials
            if t.kind == "1–50 Ω"
            and t.recording.rate_hz >= distance.LEAST_RATE_HZ
            and t.recording.phase_currents == phases
        ]
        if errors := [abs(got - true) for got, true in pairs if isinstance(got, float)]:
            currents = "phase currents" if phases else "residual only"
            figures = f"{np.mean(errors):.2f}", f"{max(errors):.2f}"
            rows.append([method, currents, f"{len(errors)} of {len(pairs)}", *figures])
    header = ["method", "from", "answered", "mean error, km", "largest, km"]
    print_table("Distance, 1–50 Ω, from 4 kHz", header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=40, help="of each kind, for each earthing")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**9))
    args = parser.parse_args()
    plan = itertools.product(KINDS, Earthing, range(args.faults))
    trials = [trial(seed, kind, e) for seed, (kind, e, _) in enumerate(plan, args.seed)]
    print(f"{len(trials)} simulated faults, from --seed {args.seed}")

    kinds = {k: ([t for t in trials if t.kind == k], "site file") for k in KINDS}
    print_methods("By kind of fault", kinds)
    earthings = {
        str(e): ([t for t in trials if t.recording.network.earthing is e], "site file")
        for e in Earthing
    }
    conditions = {f"all, {condition}": (trials, condition) for condition in CONDITIONS}
    print_methods("By earthing, and by what is known", earthings | conditions)
    print_calibration(trials)
    print_distances(trials)


if __name__ == "__main__":
    main()
