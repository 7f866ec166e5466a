"""Which column feeds which input of a busbar: the outcome of a site file or of recognition."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

VOLTAGES = ("ua", "ub", "uc")
LINE_VOLTAGES = ("uab", "ubc", "uca")
CURRENTS = ("ia", "ib", "ic")


@dataclass(frozen=True)
class Tap:
    column: int
    name: str
    scale: float = 1.0
    stated: bool = False
    """The scale is the user's own word, which the signals do not overrule."""

    def reversed(self) -> "Tap":
        return replace(self, scale=-self.scale)


Taps = dict[str, Tap]
"""By the site file's keys: ua, uab, u0, ia, ir, breaker and so on."""
Place = tuple[str, str | None]
"""A feeder, and a measuring point on it or None."""


@dataclass
class Busbar:
    voltages: Taps = field(default_factory=dict)
    currents: dict[Place, Taps] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def columns(self) -> Iterator[int]:
        for taps in (self.voltages, *self.currents.values()):
            yield from (tap.column for tap in taps.values())

    def leave_out(self, columns: frozenset[int]) -> None:
        def kept(taps: Taps) -> Taps:
            return {key: tap for key, tap in taps.items() if tap.column not in columns}

        self.voltages = kept(self.voltages)
        self.currents = {place: kept(taps) for place, taps in self.currents.items() if kept(taps)}


def has_all(taps: Taps, keys: tuple[str, ...]) -> bool:
    return all(key in taps for key in keys)
