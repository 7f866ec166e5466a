"""The one processor of a busbar, which files, Kafka and live sources all go through."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from processors.aggregates import OpenPeriod, aggregate
from processors.blocks import (
    EndOfRecording,
    Input,
    PhasorBlock,
    ResetBaseline,
    SampleBlock,
    StreamTrouble,
)
from processors.episodes.arcs.distortion import Bands
from processors.episodes.knowledge import Knowledge
from processors.frames import Step
from processors.monitoring.monitor import Monitor, MonitorState
from processors.phasor_run import PhasorRun
from processors.readings import Readings, Table
from processors.results import Results
from processors.sample_run import SampleRun
from processors.signal.framing import LOWEST_RATE_HZ
from processors.site import Substation
from processors.state import decode_state, encode_state
from processors.upgrade import STATE_VERSION, UPGRADES

_BAND_COLUMNS = {
    Table.BUSBAR: ("u0_thd_low_percent", "u0_thd_high_percent"),
    Table.FEEDER: ("residual_thd_low_percent", "residual_thd_high_percent"),
}


@dataclass
class BusbarState:
    samples: SampleRun | None = None
    phasors: PhasorRun | None = None
    monitor: MonitorState = field(default_factory=MonitorState)
    periods: dict[Table, OpenPeriod] = field(default_factory=dict)
    normal_distortion: dict[str, Bands] = field(default_factory=dict)
    """Of the last ten minutes that closed."""


class BusbarProcessor:
    """Takes a busbar's inputs in order and returns results, on the data's own time.

    Results depend neither on how the data is cut into blocks nor on a save and restore between
    them. A gap, or a change of rate or channels, ends one run of samples and starts the next.
    """

    def __init__(self, substation: Substation, state: bytes | None = None) -> None:
        self.substation = substation
        self._state = (
            BusbarState()
            if state is None
            else decode_state(state, BusbarState, STATE_VERSION, UPGRADES)
        )
        self._monitor = Monitor(substation, self._state.monitor)

    def process(self, item: Input) -> Results:
        results = Results()
        match item:
            case SampleBlock():
                self._take_samples(item, results)
            case PhasorBlock():
                self._take_phasors(item, results)
            case EndOfRecording():
                self._end_samples(results)
                self._end_phasors(results)
                self._collect(self._monitor.end_recording(), results)
                periods = self._state.periods.items()
                results.readings += [p.readings(self.substation.id, table) for table, p in periods]
            case ResetBaseline():
                self._collect(self._monitor.reset_baseline(item.feeder), results)
            case StreamTrouble():
                self._collect(self._monitor.trouble(item), results)
        return results

    def save(self) -> bytes:
        return encode_state(self._state, STATE_VERSION)

    def _take_samples(self, block: SampleBlock, results: Results) -> None:
        if not block.values.size or block.rate_hz < LOWEST_RATE_HZ:
            return
        state = self._state
        if state.samples is None or not state.samples.framing.continues_with(block):
            self._end_samples(results)
            state.samples = SampleRun.starting_with(self.substation, block)
        self._follow(state.samples.push(self.substation.id, block, self._knowledge), results)

    def _end_samples(self, results: Results) -> None:
        if run := self._state.samples:
            self._follow(run.finish(self.substation.id, self._knowledge), results)
            self._state.samples = None

    def _follow(self, steps: Iterable[Step], results: Results) -> None:
        for found, frames in steps:
            self._collect(self._monitor.without_repeats(found), results)
            for event in found.events:
                self._collect(self._monitor.observe(event), results)
            if frames:
                self._collect(self._monitor.advance(frames), results)

    def _take_phasors(self, block: PhasorBlock, results: Results) -> None:
        if not block.values.size:
            return
        state = self._state
        if state.phasors is None or state.phasors.channels != block.channels:
            self._end_phasors(results)
            state.phasors = PhasorRun.starting_with(block)
        self._advance(state.phasors.push(self.substation, block), results)

    def _end_phasors(self, results: Results) -> None:
        if run := self._state.phasors:
            self._advance(run.finish(self.substation), results)
            self._state.phasors = None

    def _advance(self, step: Step, results: Results) -> None:
        """Breaker events are kept from the monitor: their order among frames depends on the cut."""
        found, frames = step
        self._collect(found, results)
        if frames:
            self._collect(self._monitor.advance(frames), results)

    def _collect(self, found: Results, results: Results) -> None:
        results.extend(found)
        for rows in found.readings:
            for closed in aggregate(self._state.periods, rows):
                results.readings.append(closed)
                self._remember_distortion(closed)

    def _remember_distortion(self, period: Readings) -> None:
        if names := _BAND_COLUMNS.get(period.table):
            bands = np.column_stack([period.column(name)[0] for name in names]).tolist()
            for feeder, (low, high) in zip(period.feeders, bands, strict=True):
                self._state.normal_distortion[feeder] = low, high

    def _knowledge(self) -> Knowledge:
        admittances_siemens = self._monitor.admittances_siemens()
        return Knowledge(self.substation, admittances_siemens, self._state.normal_distortion)
