"""From a recorder's columns to a processor's channels: scaled, and completed where possible."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from processors.blocks import Block, Channel, PhasorBlock, Role, SampleBlock
from processors.site import BUS
from streams.channels.taps import (
    CURRENTS,
    LINE_VOLTAGES,
    VOLTAGES,
    Busbar,
    Tap,
    Taps,
    has_all,
)
from streams.raw import RawChunk, RawSamples
from streams.text import listed

Terms = tuple[tuple[int, float], ...]
"""Columns and their weights."""


@dataclass(frozen=True)
class Output:
    channel: Channel
    terms: Terms


class Mixer:
    """Channels keep the file's order, so that a file needing no change is not even copied."""

    def __init__(self, outputs: list[Output]) -> None:
        self.outputs = sorted(outputs, key=lambda output: output.terms[0][0])
        self.channels = tuple(output.channel for output in self.outputs)
        self._columns = [output.terms[0][0] for output in self.outputs]
        self._weights = np.array([output.terms[0][1] for output in self.outputs], np.float32)
        self._is_plain = all(len(o.terms) == 1 and o.terms[0][1] == 1 for o in self.outputs)

    def block(self, chunk: RawChunk) -> Block:
        values = chunk.values
        if self._columns != list(range(values.shape[1])):
            values = values.take(self._columns, axis=1)
        if not self._is_plain:
            values = values * self._weights
            for index, output in enumerate(self.outputs):
                for column, weight in output.terms[1:]:
                    values[:, index] += weight * chunk.values[:, column]
                if output.channel.role is Role.BREAKER and output.terms[0][1] < 0:
                    values[:, index] += 1
        if isinstance(chunk, RawSamples):
            samples = np.asarray(values, np.float32)
            return SampleBlock(chunk.start_us, chunk.rate_hz, self.channels, samples)
        return PhasorBlock(chunk.times_us, self.channels, np.asarray(values, np.complex64))


def busbar_outputs(busbar: Busbar) -> tuple[list[Output], list[str]]:
    """A busbar's channels, and a sentence for each that had to be built from others."""
    outputs, warnings = _outputs(busbar.voltages, BUS, None), list[str]()
    built = _phase_voltages(busbar.voltages, warnings)
    outputs += [Output(Channel(Role(key), name=key.title()), t) for key, t in built.items()]
    for (feeder, point), taps in busbar.currents.items():
        outputs += _outputs(taps, feeder, point)
        for key, terms in _third_phase(taps, CURRENTS, "ir", 1, warnings).items():
            name = " ".join(filter(None, (feeder, point, key.title())))
            outputs.append(Output(Channel(Role(key), feeder, point, name), terms))
        if "ir" not in taps and 0 < len(taps.keys() & set(CURRENTS)) < 3:
            warnings.append(
                f"{feeder} has neither three phase currents nor a residual current, so an earth"
                " fault cannot be traced to it."
            )
    return outputs, warnings


def _outputs(taps: Taps, feeder: str, point: str | None) -> list[Output]:
    return [
        Output(Channel(Role(key), feeder, point, tap.name), _terms({tap: 1}))
        for key, tap in taps.items()
        if key not in LINE_VOLTAGES
    ]


def _terms(weights: Mapping[Tap, float]) -> Terms:
    return tuple((tap.column, tap.scale * weight) for tap, weight in weights.items() if weight)


def _third_phase(
    taps: Taps, keys: tuple[str, ...], residual: str, weight: float, warnings: list[str]
) -> dict[str, Terms]:
    missing = [key for key in keys if key not in taps]
    if len(missing) != 1 or residual not in taps:
        return {}
    weights = {taps[key]: -1.0 for key in keys if key in taps} | {taps[residual]: weight}
    names = listed([tap.name for tap in weights])
    warnings.append(f"Phase {missing[0][1].upper()} is not recorded; it is built from {names}.")
    return {missing[0]: _terms(weights)}


def _phase_voltages(taps: Taps, warnings: list[str]) -> dict[str, Terms]:
    """ua = (uab − uca)/3 + u0, and so on round; any two line voltages give the third."""
    lines = [key for key in LINE_VOLTAGES if key in taps]
    if len(lines) < 2 or has_all(taps, VOLTAGES):
        return _third_phase(taps, VOLTAGES, "u0", 3, warnings)
    sources = [taps[key] for key in (*lines, "u0") if key in taps]
    names = listed([tap.name for tap in sources])
    blind = "" if "u0" in taps else ", which do not show an earth fault"
    warnings.append(f"The phase voltages are built from {names}{blind}.")
    given = np.array([[line == key for key in lines] for line in LINE_VOLTAGES], float)
    given[~given.any(axis=1)] = -1
    weights = np.column_stack([(given - np.roll(given, 1, axis=0)) / 3, np.ones(3)])
    return {
        key: _terms(dict(zip(sources, row.tolist(), strict=False)))
        for key, row in zip(VOLTAGES, weights, strict=True)
        if key not in taps
    }
