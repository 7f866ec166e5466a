"""Data frames, decoded many at a time. Values that a device does not vouch for become NaN."""

from collections.abc import Sequence

import numpy as np

from processors.arrays import Flags, Integers, Phasors
from processors.units import SECOND_US
from streams.live.batches import Problems
from streams.live.c37118.configuration import Configuration, Pmu
from streams.live.c37118.frames import HEAD

_DATA_ERROR = 0xC000
_UNSYNCHRONISED = 0x2000
_STAMPED_ON_ARRIVAL = 0x1000
_CONFIGURATION_CHANGE = 0x0400
_ABSENT = -0x8000

# Both codes mean "within 100 µs", which is 1.8° at 50 Hz.
_WORST_MESSAGE_TIME_CODE = 6
_WORST_PMU_TIME_CODE = 4
_MESSAGE_TIME_CODE_AT = 10
_UNLOCKED = (
    "have a clock that is not synchronised: their times may be wrong, and they are used only if"
    " this PMU alone measures the busbar"
)


def frame_time_us(frame: bytes, configuration: Configuration) -> int:
    second, fraction = HEAD.unpack_from(frame)[-2:]
    return int(second * SECOND_US + round((fraction & 0xFFFFFF) * 1e6 / configuration.time_base))


def change_flags(frame: bytes, configuration: Configuration) -> list[bool]:
    """For each PMU, whether it announces a change of configuration."""
    flags, at = [], HEAD.size
    for pmu in configuration.pmus:
        flags.append(bool(frame[at] << 8 & _CONFIGURATION_CHANGE))
        at += pmu.size
    return flags


def decode_frames(
    frames: Sequence[bytes], configuration: Configuration, problems: Problems
) -> tuple[Phasors, Flags | None]:
    """[frame, channel]: each PMU's phasors, then its contacts as 0 or 1.

    Also where a PMU's clock had no lock, or None if that is nowhere.
    """
    rows = np.frombuffer(b"".join(frames), np.uint8).reshape(len(frames), -1)
    clock_failed = rows[:, _MESSAGE_TIME_CODE_AT] & 0x0F > _WORST_MESSAGE_TIME_CODE
    columns, unlocked, at = [], [], HEAD.size
    for pmu in configuration.pmus:
        block = rows[:, at : at + pmu.size]
        at += pmu.size
        with np.errstate(all="ignore"):
            values = np.hstack([_phasors(block, pmu), _contacts(block, pmu)], dtype=np.complex64)
        status = block[:, :2].view(">u2")[:, 0]
        invalid = status & _DATA_ERROR != 0
        values[~np.isfinite(values) | invalid[:, None]] = np.nan
        untimed = ~invalid & (clock_failed | _is_untimed(status))
        problems[f"frames of {pmu.station} blanked: flagged invalid or test"] += int(invalid.sum())
        problems[f"frames of {pmu.station} {_UNLOCKED}"] += int(untimed.sum())
        columns.append(values)
        unlocked.append(untimed)
    if not np.any(unlocked):
        return np.hstack(columns), None
    widths = [values.shape[1] for values in columns]
    return np.hstack(columns), np.repeat(np.column_stack(unlocked), widths, axis=1)


def says_unlocked(frame: bytes) -> bool:
    """Whether the first PMU of a data frame admits that its clock is not synchronised."""
    return bool(frame[HEAD.size] << 8 & _UNSYNCHRONISED)


def _is_untimed(status: Integers) -> Flags:
    flagged = status & (_UNSYNCHRONISED | _STAMPED_ON_ARRIVAL) != 0
    untimed: Flags = flagged | (status >> 6 & 7 > _WORST_PMU_TIME_CODE)
    return untimed


def _phasors(block: Integers, pmu: Pmu) -> Phasors:
    sent = block[:, 2 : 2 + pmu.phasor_bytes].copy().view(">f4" if pmu.floating else ">i2")
    first, second = sent[:, 0::2].astype(float), sent[:, 1::2].astype(float)
    if not pmu.floating:
        second[second == _ABSENT] = np.nan
        if pmu.polar:
            first %= 0x10000  # The magnitude is unsigned.
            second *= 1e-4
        else:
            first[first == _ABSENT] = np.nan
    values: Phasors = first * np.exp(1j * second) if pmu.polar else first + 1j * second
    values *= np.array([phasor.scale for phasor in pmu.phasors], complex)
    return values


def _contacts(block: Integers, pmu: Pmu) -> Integers:
    words = block[:, pmu.size - 2 * pmu.digital_words :].copy().view(">u2")
    bits = np.array([bit for bit, _ in pmu.contacts], int)
    states: Integers = words[:, bits // 16] >> bits % 16 & 1
    return states
