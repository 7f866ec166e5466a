"""One bay is one feeder, however many of a recorder's inputs it takes up."""

import math
import re

import numpy as np

from streams.channels.groups import Group
from streams.channels.names import PHASES, RESIDUAL
from streams.channels.probe import Probe
from streams.channels.residuals import residual_gain
from streams.channels.vocabulary import CORE, bay_name
from streams.text import listed

_INPUT_TAG = re.compile(r"[A-Z]?\d?|S?EF|core.*|calc\w*|meas\w*|sens\w*|外接|自产", re.I)
_TERMINALS = frozenset("STUWXYZ")
_SAME_CURRENT = 0.07
"""Two sensors on one current agree this well: each may be 3 % off."""


def gather_bays(groups: list[Group], probe: Probe, warnings: list[str]) -> list[Group]:
    """Lone residuals join their phases, and further views of a bay's currents are left out."""
    lones = [group for group in groups if list(group.members) == [RESIDUAL]]
    for lone in lones:
        owner = _owner_by_name(lone, groups)
        if not owner and (owner := _owner_by_signal(lone, groups, probe)):
            phases = listed([owner.members[phase].name for phase in PHASES])
            name = lone.members[RESIDUAL].name
            warnings.append(f"{name} follows the sum of {phases}, so they are one feeder.")
        if owner:
            owner.add(RESIDUAL, lone.members[RESIDUAL], probe)
            groups = [group for group in groups if group is not lone]
    sets = [group for group in groups if group.quantity == "i" and group.is_polyphase]
    extra = [
        group
        for index, group in enumerate(sets)
        if _is_other_terminal(group, sets) or _is_second_core(group, sets[:index], probe)
    ]
    if extra:
        names = [tap.name for group in extra for tap in group.members.values()]
        warnings.append(f"These belong to a bay that is already counted: {listed(names, 12)}.")
    return [group for group in groups if group not in extra]


def _owner_by_name(lone: Group, groups: list[Group]) -> Group | None:
    kin = [group for group in groups if group.quantity == lone.quantity]
    index = kin.index(lone)
    sets = [group for group in (*reversed(kin[:index]), *kin[index + 1 :]) if group.is_polyphase]
    for group in sets:
        is_same_place = (
            lone.text in ("", group.place, group.circuit) or lone.circuit == group.circuit != ""
        )
        is_only_voltage = len(sets) == 1 and lone.quantity == "u"
        if RESIDUAL not in group.members and (is_same_place or is_only_voltage):
            return group
    if len(kin) != 2 or not sets or _are_numbered_apart(lone, sets[0]):
        return None
    # "In1" or "EF IN" is one more input of the same relay.
    is_input = _INPUT_TAG.fullmatch(lone.text) or not bay_name(lone.text)
    return sets[0] if is_input else None


def _owner_by_signal(lone: Group, groups: list[Group], probe: Probe) -> Group | None:
    """The three phase currents whose sum it is.

    In a fault every feeder's residual is in proportion to every other's, so only equality counts.
    With no other current in the file, another ratio or a reversed sensor is likelier than a
    second feeder.
    """
    kin = [group for group in groups if group.quantity == lone.quantity == "i"]
    errors: list[tuple[float, Group]] = []
    for group in kin:
        has_own, is_apart = RESIDUAL in group.members, _are_numbered_apart(lone, group)
        if not all(phase in group.members for phase in PHASES) or (has_own and len(kin) > 2):
            continue
        four = probe.phasors([*(group.members[phase] for phase in PHASES), *lone.members.values()])
        if (gain := residual_gain(four[:, 3], four[:, :3])) and not (has_own and is_apart):
            is_alone = len(kin) == 2 and not (has_own or is_apart)
            usual = (abs(gain), -1, -1 / 3) if is_alone else (1,)
            errors += [(abs(math.log(gain / each)), group) for each in usual if gain * each > 0]
    error, nearest = min(errors, key=lambda pair: pair[0], default=(math.inf, None))
    return nearest if error < _SAME_CURRENT else None


def _are_numbered_apart(one: Group, other: Group) -> bool:
    """As "F2 IN" is from "F1 IA". "CT2 IN" and "CT1 IA" are only inputs."""
    stems = {re.sub(r"\d", "", bay_name(group.text)) for group in (one, other)}
    return len(stems) == 1 and "" not in stems


def _is_other_terminal(group: Group, sets: list[Group]) -> bool:
    """Beside IA, a line differential relay's IAX, IAY and IAT are the far ends and the total."""
    is_suffixed = all(tap.name.endswith(group.place) for tap in group.members.values())
    return group.place in _TERMINALS and is_suffixed and any(not other.text for other in sets)


def _is_second_core(group: Group, earlier: list[Group], probe: Probe) -> bool:
    """The same currents again, from the metering core after the protection core."""
    for other in earlier:
        places = {CORE.sub("", each.text).strip(" _-") for each in (group, other)}
        if len(places) == 1 and CORE.search(f"{group.text} {other.text}"):
            shared = [phase for phase in PHASES if phase in group.members.keys() & other.members]
            both = probe.phasors(each.members[p] for each in (group, other) for p in shared)
            own, theirs = np.hsplit(both[:3], 2)  # before a fault saturates the metering core
            if np.linalg.norm(own - theirs) <= _SAME_CURRENT * np.linalg.norm(theirs):
                return True
    return False
