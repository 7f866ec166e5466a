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
    place_name,
)
from streams.channels.probe import Probe, is_three_phase
from streams.channels.residuals import residual_gain
from streams.channels.taps import Tap, Taps
from streams.raw import RawChannel

_INPUT_TAG = re.compile(r"[A-Z]?\d?|S?EF|CBCT|ZCT|core.*|calc\w*|meas\w*|sens\w*|外接|自产", re.I)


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


def group_channels(
    channels: Sequence[RawChannel], names: Sequence[str], probe: Probe, warnings: list[str]
) -> list[Group]:
    """In the file's order."""
    labels = label_channels(channels)
    if not any(label.quantity == "u" for label in labels.values()):
        unnamed = [
            n for n, channel in enumerate(channels) if is_signal(channel) and n not in labels
        ]
        labels |= _labels_from_signals(unnamed, channels, names, probe, warnings)
    groups: list[Group] = []
    latest: dict[tuple[str, str, str], Group] = {}
    for column, label in sorted(labels.items()):
        circuit = channels[column].circuit
        key = (label.quantity, label.place, "" if circuit.isdigit() else place_name(circuit))
        if key not in latest or _starts_anew(latest[key], label, column):
            latest[key] = Group(*key)
            groups.append(latest[key])
        _add(latest[key], label.phase, Tap(column, names[column], label.scale), probe)
    return _adopt_residuals(_join_runs(groups), probe)


def _add(group: Group, phase: str, tap: Tap, probe: Probe) -> None:
    """Relays have several residual inputs, not all wired. Keep the first that is not silent."""
    if phase in group.members:
        old, new = np.abs(probe.phasors([group.members[phase], tap])).max(axis=0, initial=0)
        if old >= 0.02 * new:
            return
    group.members[phase] = tap


def _starts_anew(group: Group, label: Label, column: int) -> bool:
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


def _adopt_residuals(groups: list[Group], probe: Probe) -> list[Group]:
    """A residual that stands alone joins the phases that it evidently belongs to."""
    kept = []
    for index, lone in enumerate(groups):
        if list(lone.members) == [RESIDUAL]:
            kin = [group for group in groups if group.quantity == lone.quantity]
            nearest_first = [*reversed(groups[:index]), *groups[index + 1 :]]
            owner = next((g for g in nearest_first if _may_adopt(g, lone, kin)), None)
            if owner:
                _add(owner, RESIDUAL, lone.members[RESIDUAL], probe)
                continue
        kept.append(lone)
    return kept


def _may_adopt(group: Group, lone: Group, kin: list[Group]) -> bool:
    if group.quantity != lone.quantity or not group.is_polyphase:
        return False
    is_same_place = (
        lone.text in ("", group.place, group.circuit) or lone.circuit == group.circuit != ""
    )
    is_only_set = sum(other.is_polyphase for other in kin) == 1
    if RESIDUAL not in group.members and (is_same_place or (is_only_set and lone.quantity == "u")):
        return True
    # "F2 IN" after "F1 IA" is another feeder. "In1" or "EF IN" is one more input of the same relay.
    is_numbered_apart = re.sub(r"\d", "", lone.text) == re.sub(r"\d", "", group.text) != ""
    return len(kin) == 2 and bool(_INPUT_TAG.fullmatch(lone.text)) and not is_numbered_apart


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
