"""What a busbar's live stream and its recordings share: its state, its monitor and its results."""

from dataclasses import dataclass, field

import numpy as np

from processors.aggregates import OpenPeriod, aggregate
from processors.blocks import StreamTrouble
from processors.episodes.arcs.distortion import Bands
from processors.episodes.knowledge import Knowledge
from processors.joint.shared_faults import SharedFaults
from processors.monitoring.monitor import Monitor, MonitorState
from processors.readings import Readings, Table
from processors.results import Results
from processors.site import Substation
from processors.timelines.intake import Intake
from processors.timelines.live_clock import LiveClock
from processors.timelines.witnesses import Witnesses

_BAND_COLUMNS = {
    Table.BUSBAR: ("u0_thd_low_percent", "u0_thd_high_percent"),
    Table.FEEDER: ("residual_thd_low_percent", "residual_thd_high_percent"),
}


@dataclass
class OpenRecording(Intake):
    """The one that is being read."""

    apart: bool = False
    """Beside a live stream, or misdated: it gives events, and leaves the monitor's time alone."""
    before_us: int | None = None
    """Where the monitor's time stood when it began."""
    monitor: MonitorState | None = None
    """A copy of the busbar's, to find the faults in phasors that the real one cannot be shown."""
    clock: LiveClock | None = None
    """Of a live stream that another processor follows."""


@dataclass
class BusbarState(Intake):
    """Its own runs are those of the live stream."""

    monitor: MonitorState = field(default_factory=MonitorState)
    periods: dict[Table, OpenPeriod] = field(default_factory=dict)
    normal_distortion: dict[str, Bands] = field(default_factory=dict)
    """Of the last ten minutes that closed."""
    clock: LiveClock | None = None
    """None while there is no live stream."""
    recording: OpenRecording | None = None
    witnesses: Witnesses = field(default_factory=Witnesses)
    sightings: SharedFaults = field(default_factory=SharedFaults)


class BusbarCore:
    def __init__(self, substation: Substation, state: BusbarState) -> None:
        self.substation = substation
        self.state = state
        self.monitor = Monitor(substation, state.monitor)
        self._results = Results()

    def knowledge(self) -> Knowledge:
        admittances_siemens = self.monitor.admittances_siemens()
        return Knowledge(self.substation, admittances_siemens, self.state.normal_distortion)

    def tell(self, time_us: int, reason: str) -> None:
        self.collect(self.monitor.trouble(StreamTrouble(time_us, reason, lasting=True)))

    def collect(self, found: Results) -> None:
        self._results.extend(found)
        for rows in found.readings:
            for closed in aggregate(self.state.periods, rows):
                self._results.readings.append(closed)
                self._remember_distortion(closed)

    def report_open_periods(self) -> None:
        periods = self.state.periods.items()
        self._results.readings += [p.readings(self.substation.id, table) for table, p in periods]

    def take_results(self) -> Results:
        results, self._results = self._results, Results()
        return results

    def _remember_distortion(self, period: Readings) -> None:
        if names := _BAND_COLUMNS.get(period.table):
            bands = np.column_stack([period.column(name)[-1] for name in names]).tolist()
            for feeder, (low, high) in zip(period.feeders, bands, strict=True):
                self.state.normal_distortion[feeder] = low, high
