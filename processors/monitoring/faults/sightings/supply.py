"""Voltages that are lost: the supply is off, or a voltage transformer's fuse has blown."""

from dataclasses import replace

from processors.events import PHASES, EventKind
from processors.frames import MOST_UNBALANCE
from processors.monitoring.faults.sightings.carried import heavy_siemens
from processors.monitoring.faults.sightings.glance import Glance, Sighting
from processors.monitoring.faults.sightings.instant import Instant

_DEAD_PU = 0.1
"""IEC 61000-4-30's usual threshold for an interruption."""
_FUSE_BLOWN_PU = 0.7
"""The other phases feed a blown one back, through the burden, to about half."""
_UNTOUCHED = 0.03
"""A voltage that moved less than this did not feel what happened."""
_LOAD_MOVES = 0.15
"""From one frame to the next, on its three phases alike."""
_STANDING_SIEMENS = 2e-6
"""A feeder's standing residual current is told from a core-balance sensor's noise above this."""


def lost_voltage(glance: Glance) -> Sighting | None:
    if glance.before is None or glance.now.voltages_v is None:
        return None
    u1_v, u2_v = glance.now.sequences_v
    standing = glance.standing
    if standing and standing.ongoing and standing.kind is EventKind.FUSE_FAILURE:
        # By now the load says nothing.
        blown = u2_v > MOST_UNBALANCE * u1_v or u1_v < _FUSE_BLOWN_PU * glance.level_v
        return _fuse(glance) if blown else None
    if min(glance.phases_pu) < _FUSE_BLOWN_PU and (fuse := _unfelt(glance, glance.before)):
        return fuse
    if u1_v < _DEAD_PU * glance.level_v:
        return glance.sighting(EventKind.INTERRUPTION, 1.0, summary="The supply was lost.")
    return None


def _unfelt(glance: Glance, before: Instant) -> Sighting | None:
    """No fault leaves the other voltages, and every current, as they were."""
    kept = [pu for pu in glance.phases_pu if pu >= _FUSE_BLOWN_PU]
    loads = _load_ratios(glance.now, before)
    unmoved = bool(loads) and max(loads) - min(loads) < 2 * _UNTOUCHED
    if not kept:
        flowing = unmoved and abs(loads[0] - 1) < _LOAD_MOVES
        flowing |= not loads and _residuals_stand(glance, before)
        return _fuse(glance) if flowing and max(glance.phases_pu) < _DEAD_PU else None
    # What a fuse takes from one or two phases shows in their sum, unlike a sag from upstream.
    summed_pu = abs(sum(glance.now.voltages_v or ())) / glance.level_v
    if any(abs(pu - 1) > _UNTOUCHED for pu in kept) or summed_pu < (1 - _FUSE_BLOWN_PU) / 2:
        return None
    if unmoved or not glance.voltages_agree:
        return _fuse(glance)
    if loads or _draws_earth_current(glance, before):
        return None
    # Only with solid earthing can one phase sink alone, and then hardly to nothing.
    return replace(_fuse(glance), doubtful=glance.may_be_solid and min(glance.phases_pu) > _DEAD_PU)


def _load_ratios(now: Instant, before: Instant) -> list[float]:
    """Of each phase, over all feeders. Sizes alone: the voltage that gives angles is in doubt."""
    pairs = [
        (bay.phases_a, was_a)
        for feeder, bay in now.bays.items()
        if bay.phases_a and (was_a := before.bay(feeder).phases_a)
    ]
    sums_a = [[sum(abs(pair[when][k]) for pair in pairs) for when in (0, 1)] for k in range(3)]
    return [now_a / was_a for now_a, was_a in sums_a if was_a]


def _residuals_stand(glance: Glance, before: Instant) -> bool:
    """The lines' asymmetry still draws its current, so they are live."""
    now_a, was_a = (
        sum(abs(instant.bay(feeder).residual_a or 0) for feeder in before.feeders)
        for instant in (glance.now, before)
    )
    clear = was_a > _STANDING_SIEMENS * glance.level_v * len(before.feeders)
    return clear and abs(now_a - was_a) < _LOAD_MOVES * was_a


def _draws_earth_current(glance: Glance, before: Instant) -> bool:
    return any(
        abs(bay.residual_a or 0) - abs(before.bay(feeder).residual_a or 0)
        > heavy_siemens(glance, feeder) * glance.level_v
        for feeder, bay in glance.now.bays.items()
    )


def _fuse(glance: Glance) -> Sighting:
    lost = [
        phase for phase, pu in zip(PHASES, glance.phases_pu, strict=True) if pu < _FUSE_BLOWN_PU
    ]
    summary = (
        f"The voltage measurement on {', '.join(lost)} is lost: check the voltage"
        " transformer's fuses."
    )
    phase = lost[0] if len(lost) == 1 else None
    return glance.sighting(EventKind.FUSE_FAILURE, len(lost), phase=phase, summary=summary)
