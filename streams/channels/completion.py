"""Where a site entry names no channels, recognition supplies them."""

from processors.site import Substation
from streams.channels.breakers import mentions
from streams.channels.taps import Busbar, Taps
from streams.text import listed


def is_complete(entry: Substation) -> bool:
    measured = [feeder.channels.keys() - {"breaker"} for feeder in entry.feeders]
    return bool(entry.channels and measured and all(measured))


def fill_in(stated: list[tuple[Substation, Busbar]], sections: list[Busbar]) -> list[Busbar]:
    """Give each entry what it does not name itself. Returns the sections that none took."""
    claimed = {column for _, busbar in stated for column in busbar.columns()}
    for section in sections:
        for place, taps in list(section.currents.items()):
            if any(tap.column in claimed for key, tap in taps.items() if key != "breaker"):
                del section.currents[place]
            elif not place[1] and (
                owner := _listed_feeder(place[0], taps, stated, len(section.currents))
            ):
                currents, own_place = owner[0].currents, (owner[1], None)
                currents[own_place] = section.currents.pop(place) | currents.get(own_place, {})
    for entry, busbar in stated:
        own = {tap.column for tap in busbar.voltages.values()}
        unclaimed = (
            s for s in sections if not s.voltages or (claimed.isdisjoint(s.columns()) and not own)
        )
        home = next((s for s in sections if not own.isdisjoint(s.columns())), next(unclaimed, None))
        if home is not None:
            sections = [section for section in sections if section is not home]
            if not is_complete(entry):
                _merge(busbar, home)
        unmeasured = [
            f.id for f in entry.feeders if not f.channels and (f.id, None) not in busbar.currents
        ]
        if unmeasured:
            busbar.warnings.append(f"No channel was recognised for {listed(unmeasured)}.")
    return [] if any(entry.channels for entry, _ in stated) else sections


def _listed_feeder(
    name: str, taps: Taps, stated: list[tuple[Substation, Busbar]], recognised: int
) -> tuple[Busbar, str] | None:
    """The site file's feeder without currents that a recognised one evidently is."""
    open_ids = [
        (busbar, feeder.id)
        for entry, busbar in stated
        for feeder in entry.feeders
        if not feeder.channels.keys() - {"breaker"}
    ]
    text = " ".join([name, *(tap.name for tap in taps.values())])
    free = [
        (b, each)
        for b, each in open_ids
        if not b.currents.get((each, None), {}).keys() - {"breaker"}
    ]
    renamed = [f.id for entry, _ in stated for f in entry.feeders if f.formerly == name]
    named = [pair for pair in free if pair[1] in (name, *renamed)]
    named = named or [pair for pair in free if mentions(text, pair[1])]
    only = free if len(open_ids) == recognised == 1 else []
    return max(named or only, key=lambda pair: len(pair[1]), default=None)


def _merge(busbar: Busbar, section: Busbar) -> None:
    busbar.voltages = busbar.voltages or section.voltages
    for place, taps in section.currents.items():
        busbar.currents.setdefault(place, taps)
    busbar.warnings += section.warnings
