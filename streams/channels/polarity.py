"""The sign of U0 or of residual currents that have no phases to be compared with."""

import numpy as np

from processors.arrays import Phasors
from streams.channels.probe import Probe, sequences
from streams.channels.taps import CURRENTS, VOLTAGES, Busbar, Tap, has_all
from streams.text import listed


def check_bare_residuals(busbar: Busbar, probe: Probe) -> list[str]:
    """Residual CTs with no phase CTs to compare: a healthy feeder's current leads U0 by 90°.

    One feeder that lags is the faulty one, and two may be a loop. Three cannot all be faulty.
    """
    bare = [t for t in busbar.currents.values() if "ir" in t and not has_all(t, CURRENTS)]
    if len(bare) < 3 or not has_all(busbar.voltages, VOLTAGES):
        return []
    values = probe.phasors([*(busbar.voltages[key] for key in VOLTAGES), *(t["ir"] for t in bare)])
    u0, (zero, positive, negative) = values[:, :3].mean(axis=1), sequences(values[:, :3])
    # With an earthed neutral a fault distorts the triangle too, and earthed loads then lag.
    faulted = (zero > 0.2 * positive) & (zero > 3 * negative)
    if np.count_nonzero(faulted) < 3:
        return []
    if not _all_lag(u0[faulted], values[faulted, 3:]) or any(t["ir"].stated for t in bare):
        return []
    if _transients_lead([busbar.voltages[k] for k in VOLTAGES], [t["ir"] for t in bare], probe):
        return []
    for taps in bare:
        taps["ir"] = taps["ir"].reversed()
    names = listed([taps["ir"].name for taps in bare])
    return [f"{names} lag U0 as only a faulty feeder does, so their polarity is taken as reversed."]


def check_u0_against_feeders(busbar: Busbar, probe: Probe) -> list[str]:
    """With no phase voltages to compare, U0's sign shows only in the healthy feeders' currents."""
    tap = busbar.voltages.get("u0")
    if tap is None or tap.stated or has_all(busbar.voltages, VOLTAGES):
        return []
    residuals = [taps["ir"] for taps in busbar.currents.values() if "ir" in taps]
    values = probe.phasors([tap, *residuals])
    size = np.abs(values[:, 0])
    faulted = size > max(0.5 * size.max(initial=0), 5 * size.min(initial=0))
    if np.count_nonzero(faulted) < 3 or not _all_lag(values[faulted, 0], values[faulted, 1:]):
        return []
    if _transients_lead([tap], residuals, probe):
        return []
    busbar.voltages["u0"] = tap.reversed()
    return [f"The healthy feeders' currents lag {tap.name}, so its polarity is taken as reversed."]


def _all_lag(u0: Phasors, currents: Phasors) -> bool:
    """Three or more, and all but one."""
    sizes = np.linalg.norm(currents, axis=0) * np.linalg.norm(u0)
    lagging = np.count_nonzero((u0.conj() @ currents).imag < -0.9 * sizes)
    return bool(lagging >= max(3, currents.shape[1] - 1))


def _transients_lead(voltages: list[Tap], residuals: list[Tap], probe: Probe) -> bool:
    """Coils along the feeders make them lag too, but in a transient they are still capacitors."""
    if probe.samples is None:
        return False
    taps = [*voltages, *residuals]
    waves = np.nan_to_num(probe.samples[:, [tap.column for tap in taps]] * [t.scale for t in taps])
    turn = 2 * np.pi * (probe.frequency_hz or 50) / probe.rate_hz
    fast = waves[2:] - 2 * np.cos(turn) * waves[1:-1] + waves[:-2]  # all but the mains frequency
    u0, currents = fast[:, : len(voltages)].sum(axis=1), fast[1:-1, len(voltages) :]
    slope = u0[2:] - u0[:-2]
    sizes = np.linalg.norm(slope) * np.linalg.norm(currents, axis=0)
    return bool(2 * np.count_nonzero(slope @ currents > 0.3 * sizes) > len(residuals))
