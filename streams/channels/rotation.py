"""Phases that turn A-C-B: a network that is built so, or two wires swapped."""

import numpy as np

from processors.arrays import Phasors
from streams.channels.probe import Probe, is_telling, is_three_phase, mostly, sequences
from streams.channels.taps import CURRENTS, LINE_VOLTAGES, VOLTAGES, Busbar, Taps, has_all
from streams.text import listed


def check_rotation(busbar: Busbar, probe: Probe) -> list[str]:
    """The recorder's letters stand, as they do on the plant, unless the currents belie them."""
    voltages = busbar.voltages
    loaded = [taps for taps in busbar.currents.values() if _is_loaded(taps, probe)]
    backwards = [
        t for t in loaded if _turns_backwards(probe.phasors(t[k] for k in CURRENTS), CURRENTS)
    ]
    forwards = [taps for taps in loaded if taps not in backwards]
    if not voltages_turn_backwards(voltages, probe):
        return list(map(_against, backwards)) if has_all(voltages, VOLTAGES) else []
    if len(backwards) >= len(forwards):
        kept = (
            "The voltages turn A-C-B, by design or with two phases swapped; the letters are kept."
        )
        return [kept, *map(_against, forwards)]
    for taps in backwards:
        _exchange(taps, "ib", "ic")
    if has_all(voltages, VOLTAGES):
        _exchange(voltages, "ub", "uc")
        return [
            f"The voltages turn A-C-B, against the currents, so two are swapped:"
            f" {voltages['ub'].name} is taken as phase B and {voltages['uc'].name} as phase C."
        ]
    _exchange(voltages, "uab", "uca")
    voltages |= {key: voltages[key].reversed() for key in LINE_VOLTAGES if key in voltages}
    return ["The line voltages turn A-C-B, against the currents, so B and C are taken as swapped."]


def voltages_turn_backwards(taps: Taps, probe: Probe) -> bool:
    if has_all(taps, VOLTAGES):
        return _turns_backwards(probe.phasors(taps[key] for key in VOLTAGES), VOLTAGES)
    lines = [key for key in LINE_VOLTAGES if key in taps][:2]
    if len(lines) < 2:
        return False
    two = probe.phasors(taps[key] for key in lines)
    third = next(n for n, key in enumerate(LINE_VOLTAGES) if key not in lines)
    return _turns_backwards(np.insert(two, third, -two.sum(axis=1), axis=1), VOLTAGES)


def _against(taps: Taps) -> str:
    names = listed([taps[key].name for key in CURRENTS])
    return f"{names} turn against the voltages: two of these phases are swapped."


def _exchange(taps: Taps, one: str, other: str) -> None:
    renamed = {{one: other, other: one}.get(key, key): tap for key, tap in taps.items()}
    taps.clear()
    taps |= renamed


def _is_loaded(taps: Taps, probe: Probe) -> bool:
    if not has_all(taps, CURRENTS):
        return False
    phases = probe.phasors(taps[key] for key in CURRENTS)
    return is_telling(phases, CURRENTS) and is_three_phase(phases)


def _turns_backwards(phases: Phasors, keys: tuple[str, ...]) -> bool:
    """No fault makes the negative sequence the larger. Unequal gains only narrow the margin."""
    if not is_telling(phases, keys):
        return False
    _, positive, negative = sequences(phases)
    if is_three_phase(phases):
        return bool(negative.sum() > 1.3 * positive.sum())
    return len(phases) >= 8 and mostly(negative > 1.3 * positive)
