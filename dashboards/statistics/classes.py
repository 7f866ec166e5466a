"""Every way in which faults are divided, for grouping them and for counting them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from dashboards.statistics.clearing import CLEARINGS, Clearing
from dashboards.statistics.faults import Faults
from processors.arrays import Flags, Integers, Reals
from processors.events import PHASES, EventKind
from processors.site import Earthing
from streams.stores.facts import KINDS

UNKNOWN = "unknown"
COUNTED_KINDS = tuple(
    kind for kind in KINDS if kind not in (EventKind.BREAKER_OPENED, EventKind.BREAKER_CLOSED)
)
RESISTANCE_CLASSES = {
    "under 100 Ω": 100.0,
    "100 Ω to 1 kΩ": 1e3,
    "1 to 5 kΩ": 5e3,
    "5 to 10 kΩ": 10e3,
    "10 to 100 kΩ": 100e3,
    "100 kΩ and over": np.inf,
}
CURRENT_CLASSES = {
    "under 1 A": 1.0,
    "1 to 2 A": 2.0,
    "2 to 5 A": 5.0,
    "5 to 10 A": 10.0,
    "10 to 20 A": 20.0,
    "20 to 50 A": 50.0,
    "50 A and over": np.inf,
}
"""Each class by its upper end, which belongs to the next."""


@dataclass(frozen=True, eq=False)
class Division:
    """Each fault's class, as an index into `labels`; −1 for a fault that is left out."""

    labels: Sequence[str | None]
    index: Integers

    def has(self, label: str) -> Flags:
        return np.isin(self.index, self.labels.index(label))

    def only(self, kept: Flags) -> "Division":
        return Division(self.labels, np.where(kept, self.index, -1))


def is_earth_fault(faults: Faults) -> Flags:
    return np.isin(faults.records["kind"], KINDS.index(EventKind.EARTH_FAULT))


def is_cleared_by(faults: Faults, *clearings: Clearing) -> Flags:
    return np.isin(faults.clearing, [CLEARINGS.index(clearing) for clearing in clearings])


def residual_current_a(faults: Faults) -> Reals:
    """The fault's current; failing that, the current at which it went out."""
    current_a = faults.records["fault_current_a"]
    return np.where(np.isnan(current_a), faults.records["extinction_current_a"], current_a)


def by_resistance(faults: Faults) -> Division:
    return _by_size(faults.records["resistance_ohm"], RESISTANCE_CLASSES)


def _by_size(values: Reals, classes: dict[str, float]) -> Division:
    # NaN sorts after infinity, and so lands on the last label.
    index = np.searchsorted(list(classes.values()), values, side="right")
    return Division([*classes, UNKNOWN], index)


def _by_period(faults: Faults, unit: str, label: Callable[[np.datetime64], str] = str) -> Division:
    """Calendar periods in UTC."""
    periods = faults.records["start_us"].astype("datetime64[us]").astype(f"datetime64[{unit}]")
    found, index = np.unique(periods, return_inverse=True)
    return Division([label(period) for period in found], index)


def _quarter(start: np.datetime64) -> str:
    year, _, month = str(start).rpartition("-")
    return f"{year}-Q{(int(month) + 2) // 3}"


def _by_place(faults: Faults, labels: list[str | None]) -> Division:
    """From a label for each of the places."""
    distinct = sorted(set(labels), key=lambda label: (label is None, label))
    numbers = {label: number for number, label in enumerate(distinct)}
    return Division(distinct, np.array([numbers[label] for label in labels], int)[faults.place])


def _by_earthing(faults: Faults) -> Division:
    labels = [*map(str, Earthing), UNKNOWN]
    index = [labels.index(faults.earthings.get(name) or UNKNOWN) for name, _ in faults.places]
    return Division(labels, np.array(index, int)[faults.place])


def _by_phase(faults: Faults) -> Division:
    phase = faults.records["phase"]
    return Division([*PHASES, UNKNOWN], np.where(phase < 0, len(PHASES), phase))


def _by_kind(faults: Faults) -> Division:
    index = [COUNTED_KINDS.index(kind) if kind in COUNTED_KINDS else -1 for kind in KINDS]
    return Division(list(map(str, COUNTED_KINDS)), np.array(index)[faults.records["kind"]])


def _by_evolution(faults: Faults) -> Division:
    changes = [(one, other) for one in COUNTED_KINDS for other in COUNTED_KINDS if one != other]
    index = np.full(len(faults), -1)
    kind, evolved_into = faults.records["kind"], faults.records["evolved_into"]
    for number, (one, other) in enumerate(changes):
        index[(kind == KINDS.index(one)) & (evolved_into == KINDS.index(other))] = number
    return Division([f"{one}_to_{other}" for one, other in changes], index)


def _by_answer(faults: Faults, name: str) -> Division:
    answer = faults.records[name]
    return Division(["yes", "no", UNKNOWN], np.select([answer == 1, answer == 0], [0, 1], 2))


def _by_presence(faults: Faults, name: str) -> Division:
    return Division(["seen", "not_seen"], np.isnan(faults.records[name]).astype(int))


GROUPINGS: dict[str, Callable[[Faults], Division]] = {
    "year": partial(_by_period, unit="Y"),
    "quarter": partial(_by_period, unit="3M", label=_quarter),
    "month": partial(_by_period, unit="M"),
    "day": partial(_by_period, unit="D"),
    "substation": lambda faults: _by_place(faults, [name for name, _ in faults.places]),
    "feeder": lambda faults: _by_place(faults, [name for _, name in faults.places]),
    "phase": _by_phase,
    "earthing": _by_earthing,
    "kind": _by_kind,
    "clearing": lambda faults: Division(list(map(str, CLEARINGS)), faults.clearing),
    "resistance": by_resistance,
}


def breakdowns(faults: Faults) -> dict[str, Division]:
    """What is counted within each group."""
    by_current = _by_size(residual_current_a(faults), CURRENT_CLASSES)
    went_out = is_cleared_by(faults, Clearing.SELF_EXTINGUISHED)
    stayed = ~went_out & ~is_cleared_by(faults, Clearing.UNKNOWN)
    of_earth_faults = {
        "phase": _by_phase(faults),
        "resistance": by_resistance(faults),
        "arcing": _by_answer(faults, "arcing"),
        "transient": _by_presence(faults, "transient_hz"),
        "subharmonic": _by_presence(faults, "subharmonic_hz"),
        "phase_earthing_advised": _by_answer(faults, "phase_earthing_advised"),
        "self_extinguished_by_current": by_current.only(went_out),
        "tripped_by_current": by_current.only(stayed),
    }
    earth = is_earth_fault(faults)
    return {
        "kind": _by_kind(faults),
        "clearing": GROUPINGS["clearing"](faults),
        "evolution": _by_evolution(faults),
    } | {name: division.only(earth) for name, division in of_earth_faults.items()}
