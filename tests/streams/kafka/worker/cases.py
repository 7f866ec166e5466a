"""Recordings to put through Kafka: simulated ones, or the reference folders where they are."""

from streams.recordings import find_recordings, open_recordings
from streams.simulator import (
    CreepingFault,
    EarthFault,
    History,
    Recording,
    Restrikes,
    random_network,
)
from streams.site_file import load_site

ODD_NAME = 'Süd "2", \\ 变电站'


def simulated():
    """Each substation, with its blocks. The faults last through most of each recording."""
    standing = EarthFault(start_s=0.6, feeder="F2", phase="B", resistance_ohm=600, duration_s=7)
    arcing = EarthFault(
        start_s=0.6, feeder="F1", phase="A", resistance_ohm=30, duration_s=5, arc=Restrikes()
    )
    creeping = CreepingFault(start_s=3 * 3600, feeder="F3", phase="C", breakdown_s=11 * 3600)
    networks = [
        random_network(seed, feeders=3, earthing=earthing, id=name)
        for seed, (name, earthing) in enumerate(
            [("north", "isolated"), (ODD_NAME, "compensated"), ("east", "isolated")]
        )
    ]
    sources = [
        Recording(networks[0], [standing], duration_s=9, rate_hz=3200),
        Recording(networks[1], [arcing], duration_s=9, rate_hz=3200),
        History(networks[2], [creeping], duration_s=12 * 3600),
    ]
    return [(source.substation, list(source.blocks())) for source in sources]


def reference(folder):
    site = load_site(folder / "site.toml")
    found = [r for path in find_recordings([folder]) for r in open_recordings(path, site)]
    return [(site[recording.substation.id], list(recording.blocks())) for recording in found]
