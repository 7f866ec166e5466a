"""Charts as data. `static/charts.js` draws them."""

import base64
import json
import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from processors.arrays import Reals

Colour = Literal["a", "b", "c", "main", "second", "third", "fault", "muted"]
"""Each is a `--series-` variable of the style sheet."""


@dataclass(frozen=True, eq=False)
class Curve:
    label: str
    x: Reals
    y: Reals
    colour: Colour = "main"
    style: Literal["line", "dots", "bars"] = "line"


@dataclass(frozen=True)
class Mark:
    """A labelled line across a chart."""

    at: float
    label: str
    colour: Colour = "muted"


@dataclass(frozen=True, kw_only=True)
class Chart:
    title: str
    unit: str
    series: Sequence[Curve]
    axis: Literal["utc", "elapsed", "volts"] = "utc"
    """What x is: seconds since 1970, seconds from an event's start, or a voltage."""
    span: tuple[float, float] | None = None
    log: bool = False
    moments: Sequence[Mark] = ()
    levels: Sequence[Mark] = ()
    note: str = ""
    when_empty: str = "Nothing was measured in this period."

    @property
    def drawn(self) -> list[Curve]:
        """The series that have something to show."""
        return [series for series in self.series if np.isfinite(self._values(series)).any()]

    def spec(self, points: int) -> dict[str, Any]:
        """For the browser, with at most about that many points in each series."""
        return {
            "unit": self.unit,
            "axis": self.axis,
            "span": self.span,
            "log": self.log,
            "moments": [vars(mark) for mark in self.moments],
            "levels": [vars(mark) for mark in self.levels],
            "series": [self._series_spec(series, points) for series in self.drawn],
        }

    def packed(self, points: int) -> str:
        """The specification deflated, in base64: charts are nearly all of a report's size."""
        text = json.dumps(self.spec(points), separators=(",", ":"), allow_nan=False)
        return base64.b64encode(zlib.compress(text.encode(), level=4)).decode()

    def _values(self, series: Curve) -> Reals:
        y = np.asarray(series.y, float)
        return np.where(np.isfinite(y) & ((y > 0) | (not self.log)), y, np.nan)

    def _series_spec(self, series: Curve, points: int) -> dict[str, Any]:
        x, y = np.asarray(series.x, float), self._values(series)
        if self.axis == "volts":  # a path, not a function of x: only its order can be kept
            keep = np.flatnonzero(np.isfinite(x + y))[:: math.ceil(len(x) / points)]
            x, y = x[keep], y[keep]
        else:
            x, y = thin(x, y, points)
        if self.axis == "utc" and series.style == "line":
            x, y = break_at_gaps(x, y)
        reference = np.nanmin(y) * 10 if self.log else np.nanmax(np.abs(y), initial=0)
        return {
            "colour": series.colour,
            "style": series.style,
            "x": self._abscissa(x),
            "y": _as_multiples(y, _last_digit(float(reference))),
        }

    def _abscissa(self, x: Reals) -> dict[str, Any]:
        """As differences, which are short and nearly all alike."""
        step_s = {"utc": 1e-3, "elapsed": 1e-6}.get(self.axis)
        step = step_s or _last_digit(np.abs(x).max(initial=0))
        differences = np.diff(np.round(x / step).astype(np.int64), prepend=0)
        common = max(int(np.gcd.reduce(differences[1:])), 1)
        return {
            "first": float(differences[:1].sum() * step),
            "step": step * common,
            "differences": (differences[1:] // common).tolist(),
        }


def thin(x: Reals, y: Reals, points: int) -> tuple[Reals, Reals]:
    """The lowest and highest of each run of points, in order and in place, so no peak is lost."""
    if len(y) <= points:
        return x, y
    run = math.ceil(2 * len(y) / points)
    runs = np.pad(y, (0, -len(y) % run), constant_values=np.nan).reshape(-1, run)
    missing = np.isnan(runs)
    lowest = np.where(missing, np.inf, runs).argmin(axis=1)
    highest = np.where(missing, -np.inf, runs).argmax(axis=1)
    starts = np.arange(0, len(y), run)
    keep = np.unique(np.concatenate([starts + lowest, starts + highest]))
    return x[keep], y[keep]


def break_at_gaps(x: Reals, y: Reals) -> tuple[Reals, Reals]:
    """With a NaN wherever data stopped for a while, so that no line is drawn across the gap."""
    steps = np.diff(x)
    if not len(steps):
        return x, y
    gaps = np.flatnonzero(steps > 6 * np.quantile(steps, 0.6, method="lower")) + 1
    return np.insert(x, gaps, x[gaps - 1] + steps[gaps - 1] // 2), np.insert(y, gaps, np.nan)


def _last_digit(reference: float) -> float:
    """The place of a value's fourth significant digit."""
    return 10.0 ** (math.floor(math.log10(reference)) - 3) if reference > 0 else 1.0


def _as_multiples(values: Reals, step: float) -> dict[str, Any]:
    """Whole multiples of a step take a third of the room of decimals."""
    multiples = np.round(values / step).tolist()
    return {"step": step, "multiples": [None if m != m else int(m) for m in multiples]}
