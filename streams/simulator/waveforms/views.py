"""How much of a substation a recorder sees."""

from collections.abc import Callable
from dataclasses import dataclass

from processors.blocks import PHASE_CURRENTS, PHASE_VOLTAGES, Channel, Role
from processors.site import BUS


@dataclass(frozen=True, kw_only=True)
class View:
    bay: str | None = None
    """The one feeder whose currents are recorded; None for all."""
    line_side: bool = False
    """The voltages are taken beyond that bay's breaker, and die when it opens."""
    without: tuple[Role, ...] = ()

    def shows(self, channel: Channel) -> bool:
        elsewhere = self.bay is not None and channel.feeder not in (BUS, self.bay)
        return not elsewhere and channel.role not in self.without


VIEWS: dict[str, Callable[[str, str], View]] = {
    "whole": lambda own, other: View(),
    "own_bay": lambda own, other: View(bay=own),
    "other_bay": lambda own, other: View(bay=other),
    "line_side": lambda own, other: View(bay=own, line_side=True),
    "no_phase_currents": lambda own, other: View(without=PHASE_CURRENTS),
    "residuals_only": lambda own, other: View(without=(*PHASE_VOLTAGES, *PHASE_CURRENTS)),
    "phases_only": lambda own, other: View(without=(Role.U0, Role.IR)),
    "voltages_only": lambda own, other: View(without=(*PHASE_CURRENTS, Role.IR)),
}
"""By name, given the feeder on which something happens and one on which nothing does."""
