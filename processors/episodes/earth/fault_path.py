"""How an earth fault's own current is had from what is measured."""

from collections.abc import Mapping

import numpy as np

from processors.arrays import Reals
from processors.episodes.capture.scene import Scene
from processors.episodes.earth.detection import Detection
from processors.episodes.earth.fault_course import FaultPath
from processors.episodes.earth.neutral_equation import fit_neutral
from processors.site import BUS

NO_PHASES = "the phase voltages are not recorded"
NO_FEEDER = "no measured feeder is known to carry the fault current"

_LOOP_SHARE = 0.25
_LOOP_SIGMAS = 4.0
"""A second feeder with this share of the conductance, and clear of its error, closes a loop."""

_LOOSEST_FIT = 0.6
"""Error against conductance, beyond which a resistance would be no more than a guess."""


def current_through(path: FaultPath, scene: Scene, found: Detection) -> Reals | None:
    """Sample by sample, in amperes."""
    if shares := [
        found.change.fault_current(feeder, admittance_siemens, scene.per_cycle)
        for feeder, admittance_siemens in path.feeders.items()
        if feeder in scene.feeders
    ]:
        return np.asarray(np.sum(shares, axis=0))
    if path.network_susceptance_s and found.flow.steady:
        for swing in fit_neutral(scene, found.change, found.flow.end):
            if swing.phase == found.phase:
                conductance_siemens = swing.strength * path.network_susceptance_s
                return np.asarray(conductance_siemens * scene.voltages[swing.phase])
    return None


def why_no_ohms(scene: Scene) -> str:
    """Empty if the recording can give them."""
    if not scene.has_phases:
        return NO_PHASES
    return "" if scene.is_primary else "the recording is not in primary volts and amperes"


def fault_path(
    scene: Scene, found: Detection, feeder: str | None, admittances_siemens: Mapping[str, complex]
) -> FaultPath:
    if (reason := why_no_ohms(scene)) or found.phase is None:
        return FaultPath(reason=reason)
    fits = {name: by_phase[found.phase] for name, by_phase in found.fits.items()}
    if feeder == BUS and len(fits) > 1:
        susceptance_siemens = sum(fit.admittance_siemens.imag for fit in fits.values())
        return FaultPath(
            {}, susceptance_siemens, "takes the measured feeders for the whole network"
        )
    if feeder is None or feeder not in scene.feeders:
        return FaultPath(reason=NO_FEEDER)

    fit, rated = fits.get(feeder), feeder in admittances_siemens
    if not rated and (fit is None or fit.sigma_siemens > _LOOSEST_FIT * fit.conductance_siemens):
        return FaultPath(reason=f"the capacitive current of {feeder} is not known")
    if fit is None:
        return FaultPath({feeder: admittances_siemens[feeder]})
    least_siemens = _LOOP_SHARE * abs(fit.conductance_siemens)
    sharing = [
        f
        for f in fits.values()
        if f is fit or f.conductance_siemens > least_siemens + _LOOP_SIGMAS * f.sigma_siemens
    ]
    caveat = "" if rated else f"the capacitive current of {feeder} is estimated"
    return FaultPath({f.feeder: f.admittance_siemens for f in sharing}, reason=caveat)
