"""Voltages that are lost: the supply is off, or a voltage transformer's fuse has blown."""

from dataclasses import replace

from processors.events import PHASES, EventKind
from processors.frames import MOST_UNBALANCE
from processors.monitoring.faults.sightings.carried import heavy_siemens
from processors.monitoring.faults.sightings.instant import Instant
from processors.monitoring.faults.sightings.scene import Scene, Sighting
from processors.site import Earthing

_DEAD_PU = 0.1
"""IEC 61000-4-30's usual threshold for an interruption."""
_FUSE_BLOWN_PU = 0.7
"""The other phases feed a blown one back, through the burden, to about half."""
_UNTOUCHED = 0.03
"""A voltage that moved less than this did not feel what happened."""
_LOAD_MOVES = 0.15
"""From one frame to the next, on its three phases alike."""


def lost_voltage(scene: Scene) -> Sighting | None:
    if scene.before is None or scene.now.voltages_v is None:
        return None
    u1_v, u2_v = scene.now.sequences_v
    standing = scene.standing
    if standing and standing.ongoing and standing.kind is EventKind.FUSE_FAILURE:
        # By now the load says nothing.
        blown = u2_v > MOST_UNBALANCE * u1_v or u1_v < _FUSE_BLOWN_PU * scene.level_v
        return _fuse(scene) if blown else None
    if min(scene.phases_pu) < _FUSE_BLOWN_PU and (fuse := _unfelt(scene, scene.before)):
        return fuse
    if u1_v < _DEAD_PU * scene.level_v:
        return scene.sighting(EventKind.INTERRUPTION, 1.0, summary="The supply was lost.")
    return None


def _unfelt(scene: Scene, before: Instant) -> Sighting | None:
    """No fault leaves the other voltages, and every current, as they were."""
    kept = [pu for pu in scene.phases_pu if pu >= _FUSE_BLOWN_PU]
    loads = _load_ratios(scene.now, before)
    unmoved = bool(loads) and max(loads) - min(loads) < 2 * _UNTOUCHED
    if not kept:
        flowing = unmoved and abs(loads[0] - 1) < _LOAD_MOVES
        return _fuse(scene) if flowing and max(scene.phases_pu) < _DEAD_PU else None
    # What a fuse takes from one or two phases shows in their sum, unlike a sag from upstream.
    summed_pu = abs(sum(scene.now.voltages_v or ())) / scene.level_v
    if any(abs(pu - 1) > _UNTOUCHED for pu in kept) or summed_pu < (1 - _FUSE_BLOWN_PU) / 2:
        return None
    if unmoved or not scene.voltages_agree:
        return _fuse(scene)
    if loads or _draws_earth_current(scene, before):
        return None
    # Only with solid earthing can one phase sink alone, and then hardly to nothing.
    may_be_solid = scene.substation.earthing in (None, Earthing.SOLID)
    return replace(_fuse(scene), doubtful=may_be_solid and min(scene.phases_pu) > _DEAD_PU)


def _load_ratios(now: Instant, before: Instant) -> list[float]:
    """Of each phase, over all feeders. Sizes alone: the voltage that gives angles is in doubt."""
    pairs = [
        (bay.phases_a, was_a)
        for feeder, bay in now.bays.items()
        if bay.phases_a and (was_a := before.bay(feeder).phases_a)
    ]
    sums_a = [[sum(abs(pair[when][k]) for pair in pairs) for when in (0, 1)] for k in range(3)]
    return [now_a / was_a for now_a, was_a in sums_a if was_a]


def _draws_earth_current(scene: Scene, before: Instant) -> bool:
    return any(
        abs(bay.residual_a or 0) - abs(before.bay(feeder).residual_a or 0)
        > heavy_siemens(scene, feeder) * scene.level_v
        for feeder, bay in scene.now.bays.items()
    )


def _fuse(scene: Scene) -> Sighting:
    lost = [phase for phase, pu in zip(PHASES, scene.phases_pu, strict=True) if pu < _FUSE_BLOWN_PU]
    summary = (
        f"The voltage measurement on {', '.join(lost)} is lost: check the voltage"
        " transformer's fuses."
    )
    phase = lost[0] if len(lost) == 1 else None
    return scene.sighting(EventKind.FUSE_FAILURE, len(lost), phase=phase, summary=summary)
