"""What the diagnosis knows beyond the samples."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from processors.episodes.arcs.distortion import Bands
from processors.site import Substation


@dataclass(frozen=True)
class Knowledge:
    substation: Substation
    admittances_siemens: Mapping[str, complex] = field(default_factory=dict)
    normal_distortion: Mapping[str, Bands] = field(default_factory=dict)
