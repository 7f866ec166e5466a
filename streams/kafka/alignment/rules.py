"""What the site file says about aligning one busbar."""

from dataclasses import dataclass

from processors.site import BUS, Substation
from processors.units import SECOND_US

WAIT_US = 3 * SECOND_US


@dataclass(frozen=True)
class Rules:
    wait_us: int = WAIT_US
    listed: tuple[str, ...] = ()
    batches: bool = False
    """Whether quiet phasors may be gathered for some seconds before they go on."""

    @classmethod
    def of(cls, substation: Substation) -> "Rules":
        wait_s = substation.alignment_wait_s
        listed = tuple(feeder.id for feeder in substation.feeders)
        return cls(WAIT_US if wait_s is None else round(wait_s * 1e6), listed, batches=True)

    def expects(self, feeder: str) -> bool:
        return not self.listed or feeder == BUS or feeder in self.listed
