"""Channels that belong together: the phases and the residual of one place."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from streams.channels.names import (
    PAIRS,
    PHASES,
    RESIDUAL,
    Label,
    is_signal,
    label_channels,
)
from streams.channels.probe import Probe, is_three_phase
from streams.channels.residuals import residual_gain
from streams.channels.taps import Tap, Taps
from streams.channels.vocabulary import place_name
from streams.raw import RawChannel


@dataclass
class Group:
    quantity: str
    place: str
    circuit: str
    members: dict[str, Tap] = field(default_factory=dict)
    """By phase, as in a `Label`."""

    @property
    def text(self) -> str:
        return f"{self.place} {self.circuit}".strip()

    @property
    def first_column(self) -> int:
        return min(tap.column for tap in self.members.values())

    @property
    def is_polyphase(self) -> bool:
        return any(len(self.members.keys() & set(kind)) >= 2 for kind in (PHASES, PAIRS))

    @property
    def taps(self) -> Taps:
        residual = "u0" if self.quantity == "u" else "ir"
        return {
            residual if phase == RESIDUAL else self.quantity + phase: tap
            for phase, tap in self.members.items()
        }

    def add(self, phase: str, tap: Tap, probe: Probe) -> None:
        """Relays have several residual inputs, not all wired. Keep the first that is not silent."""
        if phase in self.members:
            old, new = np.abs(probe.phasors([self.members[phase], tap])).max(axis=0, initial=0)
            if old >= 0.02 * new:
                return
        self.members[phase] = tap


def group_channels(
    channels: Sequence[RawChannel], names: Sequence[str], probe: Probe, warnings: list[str]
) -> list[Group]:
    """In the file's order."""
    labels = label_channels(channels)
    unnamed = [n for n, channel in enumerate(channels) if is_signal(channel) and n not in labels]
    named = {label.quantity for label in labels.values()}
    if "u" in named:
        unnamed = [n for n in unnamed if channels[n].unit == "A" and "i" not in named]
    labels |= _labels_from_signals(unnamed, channels, names, probe, warnings)
    labels = {column: label for column, label in labels.items() if column not in probe.empty}
    groups: list[Group] = []
    latest: dict[tuple[str, str, str], Group] = {}
    for column, label in sorted(labels.items()):
        circuit = channels[column].circuit
        key = (label.quantity, label.place, "" if circuit.isdigit() else place_name(circuit))
        if key not in latest or _starts_anew(latest[key], label):
            latest[key] = Group(*key)
            groups.append(latest[key])
        latest[key].add(label.phase, Tap(column, names[column], label.scale), probe)
    return _join_runs(groups)


def _starts_anew(group: Group, label: Label) -> bool:
    """A repeated phase is another circuit's. IG beside IN is the same circuit's, and is spare."""
    return label.phase in group.members and not (label.phase == RESIDUAL and group.is_polyphase)


def _join_runs(groups: list[Group]) -> list[Group]:
    """Join neighbours that differ only in a running number: 1-Ia, 2-Ib, 3-Ic, 4-3I0."""
    joined: list[Group] = []
    run: Group | None = None
    for group in groups:
        phase = next(iter(group.members))
        if (
            run
            and len(group.members) == 1
            and group.quantity == run.quantity
            and phase not in run.members
            and group.first_column == run.first_column + len(run.members)
            and (phase != RESIDUAL or run.is_polyphase)
        ):
            run.members |= group.members
            run.place = _shared_words(run.place, group.place)
            run.circuit = _shared_words(run.circuit, group.circuit)
        else:
            joined.append(group)
            run = group if len(group.members) == 1 and phase in ("a", "ab") else None
    return joined


def _shared_words(one: str, other: str) -> str:
    return " ".join(word for word in re.split(r"[ _-]", one) if word in re.split(r"[ _-]", other))


def _labels_from_signals(
    columns: list[int],
    channels: Sequence[RawChannel],
    names: Sequence[str],
    probe: Probe,
    warnings: list[str],
) -> dict[int, Label]:
    """With no telling name, neighbours that turn as three phases are taken for them."""
    sets: list[list[int]] = []
    for trio in (columns[first : first + 3] for first in range(len(columns) - 2)):
        if sets and trio[0] <= sets[-1][-1]:
            continue
        phases = probe.phasors(Tap(column, "") for column in trio)
        if len({channels[column].unit for column in trio}) == 1 and is_three_phase(phases):
            sets.append(trio)
    strongest = max(sets, key=lambda trio: np.nansum(np.abs(probe.cycles[:, trio])), default=[])
    spare = set(columns).difference(itertools.chain(*sets))
    labels: dict[int, Label] = {}
    for trio in sets:
        guess = "u" if trio is strongest else "i"
        quantity = {"V": "u", "A": "i"}.get(channels[trio[0]].unit, guess)
        members = trio + [column for column in [trio[-1] + 1] if column in spare]
        four = probe.phasors(Tap(column, "") for column in members)
        if len(members) == 4 and residual_gain(four[:, 3], four[:, :3]) is None:
            members.pop()
        labels |= {
            n: Label(quantity, p) for n, p in zip(members, (*PHASES, RESIDUAL), strict=False)
        }
        kind = "voltages" if quantity == "u" else "currents"
        warnings.append(
            f"Going by the signals alone, {', '.join(names[n] for n in trio)} are the {kind}"
            " of phases A, B and C."
        )
    return labels
