"""An event's samples as charts: voltages, currents and the qu diagram."""

from dataclasses import dataclass

import numpy as np

from dashboards.pages import wording
from dashboards.pages.charts import Chart, Colour, Curve, Mark
from processors.arrays import Reals
from processors.blocks import PHASE_CURRENTS, PHASE_VOLTAGES, Channel, Role, SampleBlock
from processors.events import PHASES, Event
from processors.physics.charge import qu_curve
from processors.site import BUS
from processors.units import SECOND_US

_PHASE_COLOURS: tuple[Colour, ...] = ("a", "b", "c")
_QU_SPAN_S = 0.02
_MOST_FEEDERS = 12
_LATE_US = 60 * SECOND_US


@dataclass(frozen=True)
class Samples:
    event: Event
    block: SampleBlock

    def waveform_charts(self) -> list[Chart]:
        """Those that the recorded channels allow."""
        feeder = self._subject()
        residuals = [
            Curve(name, self._times_s, current, self._colour(name))
            for name, current in self._residuals().items()
        ]
        u0 = self._u0()
        neutral = [] if u0 is None else [Curve("u0", self._times_s, u0)]
        charts = [
            self._chart("Phase voltages", "V", self._phases(PHASE_VOLTAGES, BUS)),
            self._chart("Neutral voltage", "V", neutral),
            self._chart("Residual currents", "A", residuals),
            self._chart(f"Phase currents of {feeder}", "A", self._phases(PHASE_CURRENTS, feeder)),
        ]
        return [chart for chart in charts if chart.drawn]

    def qu_chart(self) -> Chart:
        u0 = self._u0()
        onset = int(np.searchsorted(self._times_s, 0))
        span = slice(onset, onset + round(_QU_SPAN_S * self.block.rate_hz))
        series = [
            Curve(name, *qu_curve(u0[span], current[span], self.block.rate_hz), self._colour(name))
            for name, current in self._residuals().items()
            if u0 is not None and len(u0[span])
        ]
        return Chart(
            title="qu diagram",
            unit="C",
            axis="volts",
            series=series,
            note="Charge into each feeder against the neutral voltage, over the first 20 ms. "
            "A healthy feeder draws a straight, rising line.",
            when_empty="This needs the neutral voltage and a feeder's residual current.",
        )

    @property
    def _late(self) -> bool:
        """Recorded well into a fault that phasors saw begin, so timed from its own first sample."""
        return self.block.start_us - self.event.start_us > _LATE_US

    @property
    def _times_s(self) -> Reals:
        lead_s = 0.0 if self._late else (self.block.start_us - self.event.start_us) / 1e6
        return lead_s + np.arange(len(self.block.values)) / self.block.rate_hz

    def _chart(self, title: str, unit: str, series: list[Curve]) -> Chart:
        marks = [Mark(0, "Start")]
        if not self.event.ongoing and self.event.duration_s > 0:
            marks.append(Mark(self.event.duration_s, "End"))
        if self._late:
            marks = [Mark(0, f"Recorded {wording.moment(self.block.start_us, 'seconds')} UTC")]
        span = (float(self._times_s[0]), float(self._times_s[-1]))
        return Chart(
            title=title, unit=unit, axis="elapsed", series=series, span=span, moments=marks
        )

    def _signal(self, role: Role, feeder: str) -> Reals | None:
        channel = Channel(role, feeder)
        if channel not in self.block.channels:
            return None
        return self.block.values[:, self.block.channels.index(channel)]

    def _phases(self, roles: tuple[Role, ...], feeder: str) -> list[Curve]:
        return [
            Curve(phase, self._times_s, signal, colour)
            for phase, role, colour in zip(PHASES, roles, _PHASE_COLOURS, strict=True)
            if (signal := self._signal(role, feeder)) is not None
        ]

    def _sum(self, roles: tuple[Role, ...], feeder: str) -> Reals | None:
        phases = self._phases(roles, feeder)
        return np.sum([phase.y for phase in phases], axis=0) if len(phases) == 3 else None

    def _u0(self) -> Reals | None:
        measured, total = self._signal(Role.U0, BUS), self._sum(PHASE_VOLTAGES, BUS)
        return measured if measured is not None or total is None else total / 3

    def _feeders(self) -> list[str]:
        """The event's own first."""
        names = dict.fromkeys(c.feeder for c in self.block.channels if c.feeder != BUS)
        own = {self.event.feeder, *self.event.feeders}
        return sorted(names, key=lambda name: name not in own)[:_MOST_FEEDERS]

    def _subject(self) -> str:
        """The feeder whose phase currents matter: the event's, or else the only one."""
        feeders = self._feeders()
        return feeders[0] if len(feeders) == 1 else self.event.feeder or BUS

    def _residuals(self) -> dict[str, Reals]:
        residuals = {}
        for feeder in self._feeders():
            measured = self._signal(Role.IR, feeder)
            current = self._sum(PHASE_CURRENTS, feeder) if measured is None else measured
            if current is not None:
                residuals[feeder] = current
        return residuals

    def _colour(self, feeder: str) -> Colour:
        if feeder == self.event.feeder:
            return "fault"
        if feeder in self.event.feeders:
            return "second" if self.event.feeder else "fault"
        return "main" if feeder == self._subject() else "muted"
