"""Counts and spreads of faults, in all or in groups."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dashboards.statistics import classes
from dashboards.statistics.classes import GROUPINGS, RESISTANCE_CLASSES, Division
from dashboards.statistics.clearing import Clearing
from dashboards.statistics.faults import Faults
from processors.arrays import Integers, Reals
from streams.stores.facts import DISTORTIONS


@dataclass(frozen=True, slots=True)
class Spread:
    """Of the `count` faults for which a quantity is known."""

    count: int = 0
    minimum: float | None = None
    median: float | None = None
    mean: float | None = None
    maximum: float | None = None


@dataclass(frozen=True)
class Summary:
    """Every summary has the same names and classes in it, in the same order."""

    group: dict[str, str | None]
    """A label for each grouping. A feeder's is None for faults not traced to one."""
    faults: int
    counts: dict[str, dict[str, int]]
    """By the names in `classes.breakdowns`, then by class."""
    spreads: dict[str, Spread]
    """Of earth faults, by quantity."""
    duration_s_by_resistance: dict[str, Spread]
    """Of earth faults that went out by themselves: a relay's setting decides the others'."""


_NOTHING = Spread()


def total(faults: Faults) -> Summary:
    return _summarise(faults, [{}], np.zeros(len(faults), int))[0]


def summarise(faults: Faults, by: Sequence[str]) -> list[Summary]:
    """One summary for each group that has a fault, in order. `by` holds keys of `GROUPINGS`."""
    faults = faults.on_each_feeder() if "feeder" in by else faults
    divisions = {name: GROUPINGS[name](faults) for name in groupings(by)}
    key = np.zeros(len(faults), np.int64)
    for division in divisions.values():
        key = key * len(division.labels) + division.index
    _, examples, group = np.unique(key, return_index=True, return_inverse=True)
    groups = [
        {name: division.labels[division.index[fault]] for name, division in divisions.items()}
        for fault in examples
    ]
    return _summarise(faults, groups, group)


def groupings(by: Sequence[str]) -> list[str]:
    """`by`, with the substation before a feeder, whose name means nothing without it."""
    names = (("substation", name) if name == "feeder" else (name,) for name in by)
    return list(dict.fromkeys(name for pair in names for name in pair))


def _summarise(
    faults: Faults, groups: list[dict[str, str | None]], group: Integers
) -> list[Summary]:
    size = len(groups)
    counts = {name: _count(of, group, size) for name, of in classes.breakdowns(faults).items()}
    is_earth_fault = classes.is_earth_fault(faults)
    earth, earth_group = faults.where(is_earth_fault), group[is_earth_fault]
    spreads = {name: _spread(of, earth_group, size) for name, of in _quantities(earth).items()}
    durations = {name: _spread(of, earth_group, size) for name, of in _durations(earth).items()}
    return [
        Summary(
            labels,
            int(number),
            {name: rows[row] for name, rows in counts.items()},
            {name: rows[row] for name, rows in spreads.items()},
            {name: rows[row] for name, rows in durations.items()},
        )
        for row, (labels, number) in enumerate(
            zip(groups, np.bincount(group, minlength=size), strict=True)
        )
    ]


def _quantities(faults: Faults) -> dict[str, Reals]:
    records = faults.records
    arcing = records["arcing"] == 1
    went_out = classes.is_cleared_by(faults, Clearing.SELF_EXTINGUISHED)
    return {
        "resistance_ohm": records["resistance_ohm"],
        "time_to_minimum_s": records["time_to_minimum_s"],
        "duration_s": np.where(records["ongoing"], np.nan, records["duration_s"]),
        "u0_percent": records["u0_percent"],
        "fault_current_a": records["fault_current_a"],
        "self_extinguished_current_a": np.where(
            went_out, classes.residual_current_a(faults), np.nan
        ),
        "strikes": np.where(arcing, records["strikes"], np.nan),
        "arcing_time_s": np.where(arcing, records["arcing_time_s"], np.nan),
        "arcing_overvoltage_pu": np.where(arcing, records["overvoltage_pu"], np.nan),
        "transient_hz": records["transient_hz"],
        "subharmonic_v": records["subharmonic_v"],
        "subharmonic_hz": records["subharmonic_hz"],
    } | {name: records[name] for name in DISTORTIONS}


def _durations(faults: Faults) -> dict[str, Reals]:
    went_out = classes.is_cleared_by(faults, Clearing.SELF_EXTINGUISHED)
    resistance_class = classes.by_resistance(faults).only(went_out).index
    return {
        label: np.where(resistance_class == index, faults.records["duration_s"], np.nan)
        for index, label in enumerate(RESISTANCE_CLASSES)
    }


def _count(division: Division, group: Integers, size: int) -> list[dict[str, int]]:
    labels = [str(label) for label in division.labels]
    cells = (group * len(labels) + division.index)[division.index >= 0]
    table = np.bincount(cells, minlength=size * len(labels)).reshape(size, len(labels))
    return [dict(zip(labels, row, strict=True)) for row in table.tolist()]


def _spread(values: Reals, group: Integers, size: int) -> list[Spread]:
    known = ~np.isnan(values)
    values, group = values[known].astype(float), group[known]
    order = np.argsort(values)
    # A narrow type lets numpy use its radix sort.
    order = order[np.argsort(group[order].astype(np.min_scalar_type(size)), kind="stable")]
    values = values[order]
    present, first, count = np.unique(group[order], return_index=True, return_counts=True)
    median = (values[first + (count - 1) // 2] + values[first + count // 2]) / 2
    mean = np.add.reduceat(values, first) / count
    figures = _six_digits(np.column_stack([values[first], median, mean, values[first + count - 1]]))
    spreads = [_NOTHING] * size
    for row, number, figure in zip(present.tolist(), count.tolist(), figures.tolist(), strict=True):
        spreads[row] = Spread(number, *figure)
    return spreads


def _six_digits(values: Reals) -> Reals:
    """The facts are single precision, in which 0.16 is 0.1599999964."""
    decimals = 5 - np.floor(np.log10(np.abs(values), where=values != 0, out=np.zeros_like(values)))
    scale = 10.0 ** np.maximum(decimals, 0)
    rounded: Reals = np.round(values * scale) / scale
    return rounded
