"""Wiring mistakes that the signals give away.

Each check asks for a pattern that no fault makes. An earth fault moves the neutral but leaves the
triangle of line voltages whole, and it starts at some time; a mistake is there in every cycle.
"""

import numpy as np

from processors.arrays import Flags, Phasors
from streams.channels.clipping import clipped_columns
from streams.channels.line_voltages import check_against_line_voltages, check_named_lines
from streams.channels.polarity import check_bare_residuals, check_u0_against_feeders
from streams.channels.probe import (
    Probe,
    balanced_part,
    is_telling,
    is_three_phase,
    mostly,
    sequences,
)
from streams.channels.residuals import (
    check_residual,
    describe_unjudged,
)
from streams.channels.rotation import check_rotation
from streams.channels.taps import CURRENTS, LINE_VOLTAGES, VOLTAGES, Busbar, Taps, has_all
from streams.text import listed


def check_wiring(busbar: Busbar, probe: Probe) -> list[str]:
    """Corrects the taps of `busbar` where the evidence is plain, and says what it found."""
    clipped = clipped_columns(probe, set(busbar.columns()))
    warnings = check_named_lines(busbar.voltages, probe)
    if has_all(busbar.voltages, VOLTAGES):
        warnings += _check_polarity(busbar.voltages, VOLTAGES, probe)
    for taps in busbar.currents.values():
        if has_all(taps, CURRENTS) and not _starts_faulted(busbar.voltages, probe):
            warnings += _check_polarity(taps, CURRENTS, probe)
    warnings += check_rotation(busbar, probe)
    warnings += _check_neutral(busbar, probe, clipped)
    for taps in busbar.currents.values():
        warnings += _check_currents(taps, busbar.voltages, probe, clipped)
    warnings += check_bare_residuals(busbar, probe)
    warnings += check_u0_against_feeders(busbar, probe)
    every = [tap for taps in (busbar.voltages, *busbar.currents.values()) for tap in taps.values()]
    if names := [tap.name for tap in every if tap.column in clipped]:
        warnings.append(f"Clipping cuts off the peaks of {listed(names)}.")
    return warnings


def _starts_faulted(voltages: Taps, probe: Probe) -> bool:
    """An idle feeder's currents can then take any pattern."""
    if not has_all(voltages, VOLTAGES):
        return False
    zero, positive, _ = sequences(probe.phasors(voltages[key] for key in VOLTAGES)[:1])
    return bool(np.any(zero > 0.3 * positive))


def _check_neutral(busbar: Busbar, probe: Probe, clipped: set[int]) -> list[str]:
    taps = busbar.voltages
    unjudged = describe_unjudged(taps["u0"], "u0") if "u0" in taps else []
    if not has_all(taps, VOLTAGES):
        has_lines = "u0" in taps and not taps.keys().isdisjoint(LINE_VOLTAGES)
        return check_against_line_voltages(taps, probe) if has_lines else unjudged
    if (lost := _lost_voltage(busbar, probe)) is not None:
        return [
            f"{taps[VOLTAGES[lost]].name} is missing while the other two phases are unchanged and"
            " no current rises: a blown voltage-transformer fuse or a dead channel, unless the"
            " neutral is solidly earthed and that phase is lost upstream.",
            *unjudged,
        ]
    return check_residual(taps, "u0", probe, clipped) if "u0" in taps else []


def _check_currents(taps: Taps, voltages: Taps, probe: Probe, clipped: set[int]) -> list[str]:
    if not has_all(taps, CURRENTS):
        return describe_unjudged(taps["ir"], "ir") if "ir" in taps else []
    if (dead := _dead_current(taps, probe)) is not None and not _is_sound_phase(
        dead, voltages, probe
    ):
        name = taps.pop(CURRENTS[dead]).name
        doubt = "" if "ir" in taps else " On a four-wire feeder, its conductor may be open instead."
        return [f"{name} is a dead channel beside two loaded phases, and is left out.{doubt}"]
    return _check_residual_current(taps, voltages, probe, clipped) if "ir" in taps else []


def _check_residual_current(
    taps: Taps, voltages: Taps, probe: Probe, clipped: set[int]
) -> list[str]:
    """Where residual and phases disagree in sign, the flow of load says which one is reversed."""
    phases = [taps[key] for key in CURRENTS]
    trial = dict(taps)
    check_residual(trial, "ir", probe, clipped)
    opposed = "ir" in trial and trial["ir"].scale * taps["ir"].scale < 0
    if opposed and has_all(voltages, VOLTAGES) and not any(tap.stated for tap in phases):
        six = probe.phasors([*(voltages[key] for key in VOLTAGES), *phases])
        power = balanced_part(six[:, :3]) * balanced_part(six[:, 3:]).conj()
        if mostly(power.real < -0.5 * np.abs(power)):
            taps |= {key: taps[key].reversed() for key in CURRENTS}
            return [
                f"{listed([tap.name for tap in phases])} oppose {taps['ir'].name} and show load"
                " flowing into the busbar, so they are taken as having reversed polarity.",
                *check_residual(taps, "ir", probe, clipped),
            ]
    return check_residual(taps, "ir", probe, clipped)


def _check_polarity(taps: Taps, keys: tuple[str, ...], probe: Probe) -> list[str]:
    """One reversed phase: the set is balanced only once that phase is turned round."""
    phases = probe.phasors(taps[key] for key in keys)
    if is_three_phase(phases) or not is_telling(phases, keys):
        return []
    for key, signs in zip(keys, 1 - 2 * np.eye(3), strict=True):
        zero, positive, negative = sequences(phases * signs)
        balanced = zero + np.minimum(positive, negative) < 0.25 * np.maximum(positive, negative)
        if balanced[0] and is_three_phase(phases * signs):
            tap = taps[key]
            taps[key] = tap if tap.stated else tap.reversed()
            outcome = "the site file's polarity is kept" if tap.stated else "it is turned round"
            return [f"{tap.name} has reversed polarity against the other phases; {outcome}."]
    return []


def _missing_phase(phases: Phasors, below: float) -> tuple[int, Flags]:
    """The weakest phase, and the cycles in which it is gone while the others stay 120° apart."""
    weakest = int(np.argmin(np.abs(phases[-3:]).sum(axis=0)))
    one, other = np.delete(phases, weakest, axis=1).T
    level = (np.abs(one) + np.abs(other)) / 2
    intact = np.abs(np.abs(one + other) - level) < 0.2 * level
    intact &= np.abs(np.abs(one) - np.abs(other)) < 0.25 * level
    return weakest, intact & (np.abs(phases[:, weakest]) < below * level)


def _lost_voltage(busbar: Busbar, probe: Probe) -> int | None:
    """In an earth fault the sound phases rise and close to 60°, or else a large current flows."""
    phase, lost = _missing_phase(probe.phasors(busbar.voltages[key] for key in VOLTAGES), 0.35)
    if len(lost) < 3 or not lost[-3:].all():
        return None
    for taps in busbar.currents.values():
        currents = np.abs(probe.phasors(taps[key] for key in (*CURRENTS, "ir") if key in taps))
        if not currents.size:
            continue
        # The middle phase stands for the load, even if the fault had begun by the first cycle.
        load = np.median(currents[0, :3]) if has_all(taps, CURRENTS) else currents[0].max()
        if currents.max() > 2 * load + 1:
            return None
    return phase


def _is_sound_phase(phase: int, voltages: Taps, probe: Probe) -> bool:
    """Two phases at earth lose their voltages, and their currents dwarf the third's load."""
    if not has_all(voltages, VOLTAGES):
        return False
    sizes = np.abs(probe.phasors(voltages[key] for key in VOLTAGES)[0])
    return bool(np.delete(sizes, phase).max() < 0.9 * sizes[phase])


def _dead_current(taps: Taps, probe: Probe) -> int | None:
    """With a broken conductor the other two currents are opposite, or return through earth."""
    phases = probe.phasors(taps[key] for key in CURRENTS)
    phase, dead = _missing_phase(phases, 0.03)
    if (
        not is_telling(phases, CURRENTS)
        or not dead[:3].all()
        or np.abs(phases[:, phase]).max() > np.abs(phases[0]).max() / 10
    ):
        return None
    if "ir" in taps:
        four = probe.phasors(taps[key] for key in (*CURRENTS, "ir"))[:3]
        if np.abs(four[:, 3]).sum() > 0.2 * np.abs(four[:, :3].sum(axis=1)).sum():
            return None
    return phase
