"""Busbars and feeders from a recording's channels, with no site file."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processors.arrays import Phasors
from processors.blocks import Role
from processors.site import BUS
from streams.channels.bays import gather_bays
from streams.channels.breakers import find_breakers
from streams.channels.declared import declared_channel
from streams.channels.groups import Group, group_channels
from streams.channels.names import PAIRS, PHASES, RESIDUAL
from streams.channels.probe import Probe, balanced_part, is_three_phase
from streams.channels.taps import Busbar, Tap
from streams.channels.vocabulary import bay_name
from streams.raw import RawChannel
from streams.text import listed

_BUS_WORD = (
    r"母线|[段母]|(?<![a-z])(?:bus[ _]?bar|bus|bb|section|sect?)(?![a-z])|с\.?ш\.?|секци[яи]"
)
_BUS = re.compile(_BUS_WORD, re.I)
_SECTION = re.compile(
    rf"(?:{_BUS_WORD})[ _#]*(\d(?!\d)|(?:IV|I{{1,3}}|[A-D])(?![a-z]))"
    rf"|((?<!\d)\d|IV|I{{1,3}})[ _#号]*(?:{_BUS_WORD})",
    re.I,
)
_LEVEL = re.compile(r"(\d+(?:\.\d+)?) ?(?:kV|кВ)", re.I)
_SPARE = re.compile(r"备用|(?<![a-z])(?:spare|unused|not used)(?![a-z])|резерв", re.I)
# Currents that do not flow from this busbar into a feeder.
_NO_FEEDER = re.compile(
    r"主变|变$|[高中低]压侧|进线|母联|分段|中性点|消弧|阻尼|接地变|故障点|对侧|同步|同期"
    r"|ввод|(?<![а-я])(?:ш?св|шсвм|дгр|дгк|а?т-?\d)(?![а-я])"
    r"|(?<![a-z])(?:incom(?:er|ing)|infeed|coupler|bus.?tie|transformer|trafo|petersen|asc|ner|ngr"
    r"|remote|rem\d)(?![a-z])|^(?:arc.suppression )?coil$",
    re.I,
)
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_DISPLACED = 0.05
"""A neutral this far from its rest, against the phase voltage, is plainly disturbed."""


def recognise(
    channels: Sequence[RawChannel], names: Sequence[str], probe: Probe, bay: str = ""
) -> list[Busbar]:
    """At least one busbar, though it may be empty. `bay` names a lone feeder that has no name."""
    if declared := _declared(channels, names):
        return [declared]
    warnings: list[str] = []
    groups = gather_bays(group_channels(channels, names, probe, warnings), probe, warnings)
    currents = _feeder_groups([group for group in groups if group.quantity == "i"], warnings)
    sections = _sections([group for group in groups if group.quantity == "u"], currents, probe)
    homes = _galvanic_networks(sections, probe, warnings)
    busbars = {home: Busbar(sections[home].taps) for home in homes} or {0: Busbar()}
    feeders = dict(zip(_feeder_ids(currents, bay), currents, strict=True))
    breakers = find_breakers(channels, names, list(feeders))
    for name, group in feeders.items():
        home = homes[_section_of(group, sections, currents, probe, warnings)] if homes else 0
        breaker = {"breaker": breakers[name]} if name in breakers else {}
        busbars[home].currents[name, None] = group.taps | breaker
    found = list(busbars.values())
    for busbar in found:
        _apply_conventions(busbar, channels)
    found[0].warnings += warnings
    return found


def _declared(channels: Sequence[RawChannel], names: Sequence[str]) -> Busbar | None:
    busbar = Busbar()
    for column, raw in enumerate(channels):
        if (channel := declared_channel(raw.circuit)) is None:
            return None
        if channel.role is not Role.OTHER:
            place = channel.feeder, channel.point
            taps = busbar.voltages if place[0] == BUS else busbar.currents.setdefault(place, {})
            taps[channel.role.value] = Tap(column, names[column])
    return busbar


def _feeder_groups(groups: list[Group], warnings: list[str]) -> list[Group]:
    usable = [group for group in groups if group.is_polyphase or RESIDUAL in group.members]
    feeders = [group for group in usable if not _is_no_feeder(group)] or usable[:1]
    others = [group.place or group.circuit for group in usable if group not in feeders]
    if others:
        warnings.append(f"By their names, these are not outgoing feeders: {listed(others)}.")
    return feeders


def _is_no_feeder(group: Group) -> bool:
    is_busbar = _BUS.match(group.place) and len(_BUS.sub("", group.place).strip()) <= 2
    parts = (group.place, group.circuit)
    return bool(is_busbar or any(_NO_FEEDER.search(p) or _SPARE.search(p) for p in parts))


def _feeder_ids(groups: list[Group], bay: str) -> list[str]:
    circuits = Counter(group.circuit for group in groups)
    ids: list[str] = []
    for number, group in enumerate(groups, 1):
        name = bay_name(group.circuit if circuits[group.circuit] == 1 else "")
        name = name or bay_name(group.place) or (bay if len(groups) == 1 else "") or str(number)
        name = f"F{name}" if name.isdigit() and len(name) < 3 else name
        while name in ids or name == BUS:
            name = f"{name}-{number}"
        ids.append(name)
    return ids


def _sections(voltages: list[Group], currents: list[Group], probe: Probe) -> list[Group]:
    """The voltages that stand for a busbar, rather than a spare input or a line's far end."""
    groups = (
        [group for group in voltages if group.is_polyphase]
        or [group for group in voltages if RESIDUAL in group.members]
        or voltages
    )
    levels = [_level_v(group, probe) for group in groups]
    live = [g for g, level in zip(groups, levels, strict=True) if level > 0.02 * max(levels)]
    named = [g for g in groups if _BUS.search(g.text) and not _SPARE.search(g.text)]
    fed = {group.text for group in currents} - {""}
    if any(group in live for group in named):
        return [g for g in groups if g in named or (g.text in fed and g in live)]
    local = [group for group in live if not _NO_FEEDER.search(group.text)] or live[:1]
    return [g for g in groups if g in local or g in named] or groups[:1]


def _phases(group: Group, probe: Probe) -> Phasors | None:
    for kind in (PHASES, PAIRS):
        if all(phase in group.members for phase in kind):
            return probe.phasors(group.members[phase] for phase in kind)
    return None


def _level_v(group: Group, probe: Probe) -> float:
    """0 for inputs that pick up only noise or hum."""
    phases = _phases(group, probe)
    if phases is not None:
        sizes = np.abs(phases).max(axis=1)
        if not is_three_phase(phases[sizes > 0.3 * sizes.max(initial=0)]):
            return 0.0
    return float(np.abs(probe.phasors(group.members.values())).max(initial=0))


def _displacement(group: Group, probe: Probe) -> Phasors:
    """How the neutral moves from its first value, against the phase voltage, cycle by cycle."""
    phases = _phases(group, probe) if "a" in group.members else None
    if phases is None or len(phases) < len(probe.cycles) or not is_three_phase(phases):
        return np.zeros(len(probe.cycles), complex)
    reference = balanced_part(phases)
    live = np.abs(reference) > 0.5 * np.abs(reference).max()
    ratio: Phasors = np.where(live, phases.mean(axis=1) / np.where(live, reference, 1), 0)
    return ratio


def _galvanic_networks(sections: list[Group], probe: Probe, warnings: list[str]) -> list[int]:
    """For each set of voltages, the first whose neutral it shares; mostly itself."""
    moves = [_displacement(group, probe) for group in sections]
    homes: list[int] = []
    for index, move in enumerate(moves):
        size = np.abs(move).max(initial=0)
        same = (n for n in homes if size > _DISPLACED and np.abs(move - moves[n]).max() < size / 10)
        homes.append(next(same, index))
        if homes[-1] != index:
            one, other = (_first_name(sections[n]) for n in (homes[-1], index))
            warnings.append(f"{one} and {other} share one neutral, so they count as one busbar.")
    return homes


def _section_of(
    feeder: Group, sections: list[Group], currents: list[Group], probe: Probe, warnings: list[str]
) -> int:
    candidates = list(range(len(sections)))
    for trait in (_section_number, _voltage_level, lambda g: g.circuit, _first_word):
        same = [n for n in candidates if trait(feeder) and trait(sections[n]) == trait(feeder)]
        candidates = same or candidates
    if len(candidates) == 1:
        return candidates[0]
    starts = [group.first_column for group in sections]
    if any(starts[0] < group.first_column < starts[-1] for group in currents):
        # Voltages and currents alternate, section by section.
        if currents[0].first_column < starts[0]:
            chosen = min(candidates, key=lambda n: (starts[n] < feeder.first_column, starts[n]))
        else:
            chosen = max(candidates, key=lambda n: (starts[n] < feeder.first_column, starts[n]))
    else:
        sizes = {n: np.abs(_displacement(sections[n], probe)).max(initial=0) for n in candidates}
        chosen = max(candidates, key=lambda n: sizes[n] if sizes[n] > _DISPLACED else 0)
    warnings.append(
        f"Nothing says which busbar {_first_name(feeder)} is on;"
        f" it is put with {_first_name(sections[chosen])}."
    )
    return chosen


def _section_number(group: Group) -> str:
    match = _SECTION.search(_LEVEL.sub(" ", group.text))
    number = (match[1] or match[2]).lower() if match else ""
    return _ROMAN.get(number, number)


def _voltage_level(group: Group) -> str:
    match = _LEVEL.search(group.text)
    return match[1] if match else ""


def _first_word(group: Group) -> str:
    return re.split(r"[ _.:/-]", group.place)[0].casefold()


def _first_name(group: Group) -> str:
    return next(iter(group.members.values())).name


def _apply_conventions(busbar: Busbar, channels: Sequence[RawChannel]) -> None:
    """Scales that follow from the kind of recorder. The signals may yet overrule them."""
    u0, voltages = busbar.voltages.get("u0"), busbar.voltages
    # Sepam relays (U21), ABB relays and 9-2LE merging units (UN) add the phases up.
    is_sepam = "uab" in voltages and voltages["uab"].name.endswith("21")
    if u0 and u0.scale == 1 and (is_sepam or re.search(r"\bUN$", u0.name)):
        voltages["u0"] = replace(u0, scale=1 / 3)
    # Beside a positive sequence, I0 is the zero sequence itself.
    present = {channel.name for channel in channels}
    for taps in busbar.currents.values():
        if (ir := taps.get("ir")) and re.search(r"(?<!3)I0", ir.name):
            first, third = (ir.name.replace("I0", other) for other in ("I1", "I3"))
            if first in present and third not in present:
                taps["ir"] = replace(ir, scale=3.0)
