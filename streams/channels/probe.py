"""The first seconds of a recording, reduced to what recognition and the wiring checks need."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from processors.arrays import Flags, Phasors, Reals
from processors.signal.sequence import POSITIVE_ORDER, cycle_phasors
from streams.channels.taps import CURRENTS, VOLTAGES, Tap
from streams.errors import RecordingError
from streams.raw import RawChunk, RawRecording, RawSamples

_PROBE_S = 4.0
_FEWEST_VALUES, _MOST_VALUES = 1 << 18, 1 << 22
_MOST_FRAMES = 2000
# Below these, in V and A, an input may hold only hum, whose pattern means nothing.
_FAINTEST: dict[tuple[str, ...], float] = {VOLTAGES: 10.0, CURRENTS: 0.5}
_FEWEST_CYCLES = 3
_TO_SEQUENCES = np.array([np.ones(3), POSITIVE_ORDER.conj(), POSITIVE_ORDER]) / 3


@dataclass(frozen=True, eq=False)
class Probe:
    start_us: int
    cycles: Phasors
    """RMS phasors, [cycle or frame, column]; no rows if the recording is too short or too slow."""
    samples: Reals | None = None
    """None for a recording of phasors."""
    frequency_hz: float | None = None
    rate_hz: float = 0.0
    is_whole: bool = False
    """Of a finished file, not the start of a stream."""
    empty: frozenset[int] = frozenset()
    """Columns that count as absent."""

    def phasors(self, taps: Iterable[Tap]) -> Phasors:
        """Scaled, [cycle, tap], without the cycles in which any of them is missing."""
        taps = list(taps)
        values = self.cycles[:, [tap.column for tap in taps]] * [tap.scale for tap in taps]
        complete: Phasors = values[np.isfinite(values).all(axis=1)]
        return complete


def take_probe(raw: RawRecording, is_whole: bool) -> Probe:
    probe = _first_seconds(raw)
    return replace(probe, is_whole=True, empty=_empty_columns(raw, probe)) if is_whole else probe


def _first_seconds(raw: RawRecording) -> Probe:
    chunks: list[RawChunk] = []
    rows = 0
    try:
        for chunk in raw.chunks():
            chunks.append(chunk)
            rows += len(chunk.values)
            enough = _PROBE_S * chunk.rate_hz if isinstance(chunk, RawSamples) else _MOST_FRAMES
            if rows >= min(enough, _MOST_VALUES / len(raw.channels)):
                break
    except RecordingError:
        if not rows:  # or else it is raised again, once what comes before has been analysed
            raise
    if not rows:
        return Probe(0, np.empty((0, len(raw.channels)), complex))
    first, values = chunks[0], np.concatenate([chunk.values for chunk in chunks])
    if not isinstance(first, RawSamples):
        return Probe(int(first.times_us[0]), values[:_MOST_FRAMES].astype(complex))
    longest = max(math.ceil(_PROBE_S * first.rate_hz), _FEWEST_VALUES // len(raw.channels))
    samples = np.asarray(values[:longest].real)
    frequency_hz = _mains_hz(samples, first.rate_hz)
    cycles = _cycles(samples, round(first.rate_hz / (frequency_hz or raw.frequency_hz or 50)))
    return Probe(first.start_us, cycles, samples, frequency_hz, first.rate_hz)


def _empty_columns(raw: RawRecording, probe: Probe) -> frozenset[int]:
    """Those with no value anywhere. Reads past the probe only while a column has shown none."""
    first = probe.cycles if probe.samples is None else probe.samples
    empty = np.array(np.isnan(first).all(axis=0))
    if empty.any():
        with suppress(RecordingError):
            for chunk in raw.chunks():
                empty[empty] = np.isnan(chunk.values[:, empty]).all(axis=0)
                if not empty.any():
                    break
    # With no value at all, it is the data that is missing and not the channels.
    return frozenset(() if empty.all() else np.flatnonzero(empty).tolist())


def sequences(phases: Phasors) -> Reals:
    """Magnitudes of the zero, positive and negative sequence, [sequence, cycle]."""
    magnitudes: Reals = np.abs(_TO_SEQUENCES @ phases.T)
    return magnitudes


def balanced_part(phases: Phasors) -> Phasors:
    """The stronger of the two rotating sequences, for each cycle."""
    rotating = _TO_SEQUENCES[1:] @ phases.T
    stronger: Phasors = rotating[np.argmax(np.abs(rotating).sum(axis=1))]
    return stronger


def is_three_phase(phases: Phasors) -> bool:
    """Do three signals turn together as mains does, in either direction? Noise and hum do not."""
    zero, positive, negative = sequences(phases)
    turning = np.maximum(positive, negative) > 3 * np.minimum(positive, negative) + zero / 4
    return bool(np.count_nonzero(turning) > 0.4 * len(turning))


def is_telling(phases: Phasors, keys: tuple[str, ...]) -> bool:
    return len(phases) >= _FEWEST_CYCLES and bool(np.abs(phases).max() > _FAINTEST[keys])


def mostly(flags: Flags) -> bool:
    return bool(len(flags) and flags.mean() > 0.8)


def _mains_hz(samples: Reals, rate_hz: float) -> float | None:
    """50 or 60, if the channels clearly hold more of one than of the other."""
    length = round(0.1 * rate_hz)  # five cycles of one and six of the other
    if rate_hz < 200 or len(samples) < length:
        return None
    window = np.nan_to_num(samples[:length]).astype(float)
    window -= window.mean(axis=0)
    waves = np.exp(-2j * np.pi * np.outer([50, 60], np.arange(length) / rate_hz))
    shares = 2 * np.abs(waves @ window) ** 2 / (length * (window**2).sum(axis=0) + 1e-30)
    fifty, sixty = np.count_nonzero(shares > 0.6, axis=1)
    return None if fifty == sixty else 50.0 if fifty > sixty else 60.0


def _cycles(samples: Reals, length: int) -> Phasors:
    if not 4 <= length <= len(samples):
        return np.empty((0, samples.shape[1]), complex)
    with np.errstate(all="ignore"):
        return cycle_phasors(samples, length).astype(complex)
