"""Watches one busbar over hours and weeks, and decides what an operator is told."""

from dataclasses import dataclass

from processors.blocks import StreamTrouble
from processors.events import Event
from processors.frames import Frames
from processors.results import Results
from processors.site import Substation


@dataclass
class MonitorState:
    last_us: int | None = None


class Monitor:
    def __init__(self, substation: Substation, state: MonitorState) -> None:
        self._substation = substation
        self._state = state

    def advance(self, frames: Frames) -> Results:
        return Results()

    def observe(self, event: Event) -> Results:
        return Results()

    def reset_baseline(self, feeder: str | None) -> Results:
        return Results()

    def trouble(self, trouble: StreamTrouble) -> Results:
        return Results()

    def end_recording(self) -> Results:
        return Results()

    def admittances_s(self) -> dict[str, complex]:
        """Ir/U0 of each healthy feeder, as learned or else from the nameplate."""
        voltage_v = self._substation.phase_voltage_v
        feeders = self._substation.feeders if voltage_v else ()
        return {
            f.id: 1j * f.capacitive_a / voltage_v for f in feeders if f.capacitive_a and voltage_v
        }
