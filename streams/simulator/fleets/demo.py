"""Three days of six invented substations, between them giving every kind of alert a reason.

| Substation | What is wrong | At the end |
|---|---|---|
| Alder Hill | A cracked insulator creeps for a day, and breaks down | Sustained fault |
| Birch Moor | A tree touches, and flashes over ever more often | Not yet broken down |
| Heron Lake | A joint leaks, and begins to arc | Not yet broken down |
| Mill Ford | A tree broke down on the second day; a reclosure cleared it | Healthy |
| Stone Bridge | A long cable is switched in, and the coil is not retuned | A conductor breaks |
| Fox Quarry | One feeder's sensor has gone silent, and another's is poor | Ferroresonance |
"""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from processors.site import Earthing
from processors.units import HOUR_S, MINUTE_US
from streams.simulator.builders import random_network
from streams.simulator.fleets.fleet import Fleet, Station, breakdown_recording
from streams.simulator.histories.changes import (
    Change,
    CoilRetuning,
    CreepingFault,
    DataGap,
    SectionMove,
    TreeContact,
    Weather,
)
from streams.simulator.histories.history import History
from streams.simulator.histories.troubles import LoadInSensor, SensorNoise
from streams.simulator.network import Network
from streams.simulator.waveforms.incidents import (
    EarthFault,
    EmanuelArc,
    Incident,
    Restrikes,
    ShortCircuit,
    Trip,
)
from streams.simulator.waveforms.random_cases import random_case
from streams.simulator.waveforms.recording import Recording

DEMO_DURATION_S = 72 * HOUR_S
_FRAME_HZ = 0.1
_LAST_HOUR = 71.99


def demo_fleet(end_us: int | None = None) -> Fleet:
    """The same data whenever it ends; by default at the last whole minute."""
    end_us = int(time.time() // 60) * MINUTE_US if end_us is None else end_us
    start_us = end_us - round(DEMO_DURATION_S * 1e6)
    builders = (_alder_hill, _birch_moor, _heron_lake, _mill_ford, _stone_bridge, _fox_quarry)
    return Fleet([build(start_us) for build in builders])


def _alder_hill(start_us: int) -> Station:
    feeders = ("Sawmill", "Highfield", "Chapel Row", "Market", "Ferry Road")
    network = _network(11, "Alder Hill", (55.31, -2.06), Earthing.COMPENSATED, feeders)
    insulator = CreepingFault(
        start_s=44 * HOUR_S,
        feeder="Highfield",
        phase="B",
        breakdown_s=71.6 * HOUR_S,
        breakdown_ohm=600,
    )
    changes: list[Change] = [
        CoilRetuning(start_s=9 * HOUR_S, change_a=0.03 * network.inductive_a),
        Weather(start_s=20 * HOUR_S, apparent_ohm=250e3),
        insulator,
    ]
    history = _history(network, changes, start_us)
    return Station(
        history,
        [
            _case(history, 6.2, "capacitor"),
            _case(history, 21.7, "self_extinguishing"),
            breakdown_recording(history, insulator),
        ],
    )


def _birch_moor(start_us: int) -> Station:
    feeders = ("Forest Edge", "Kirkside", "Long Acre", "Dairy")
    network = _network(12, "Birch Moor", (55.17, -2.31), Earthing.ISOLATED, feeders)
    tree = TreeContact(
        start_s=56 * HOUR_S, feeder="Forest Edge", phase="A", breakdown_s=82 * HOUR_S
    )
    history = _history(network, [Weather(start_s=21 * HOUR_S, apparent_ohm=300e3), tree], start_us)
    flashovers = [
        EarthFault(
            start_s=1.0,
            feeder=tree.feeder,
            phase=tree.phase,
            resistance_ohm=35.0,
            distance_km=0.6 * network.line(tree.feeder).length_km,
            duration_s=0.02 * 1.6**n,
            arc=Restrikes(),
        )
        for n in range(8)
    ]
    hours = (60.3, 64.1, 67.4, 69.2, 70.5, 71.1, 71.5, 71.8)
    return Station(
        history, [_recording(history, h, [f]) for h, f in zip(hours, flashovers, strict=True)]
    )


def _heron_lake(start_us: int) -> Station:
    feeders = ("North Shore", "Pump House", "Boatyard", "Campsite")
    network = _network(13, "Heron Lake", (55.02, -2.12), Earthing.RESISTOR, feeders)
    joint = CreepingFault(
        start_s=40 * HOUR_S, feeder="Pump House", phase="C", breakdown_s=77 * HOUR_S
    )
    move = SectionMove(
        start_s=14 * HOUR_S,
        capacitive_a=0.6,
        from_feeder="North Shore",
        to_feeder="Boatyard",
        load_a=12.0,
        duration_s=7 * HOUR_S,
    )
    history = _history(network, [move, joint], start_us)
    discharges = EarthFault(
        start_s=-1.0,
        feeder=joint.feeder,
        phase=joint.phase,
        resistance_ohm=10e3,
        arc=EmanuelArc(positive_pu=0.86, negative_pu=0.88, flicker=0.02),
    )
    # Its recorder takes a snapshot every hour of the last two days.
    snapshots = [_recording(history, h, [discharges] if h >= 60 else []) for h in range(24, 72)]
    return Station(history, [replace(s, duration_s=2.0, phase_currents=False) for s in snapshots])


def _mill_ford(start_us: int) -> Station:
    feeders = ("Orchard", "Weir Lane", "School")
    network = _network(14, "Mill Ford", (55.12, -1.83), Earthing.ISOLATED, feeders, nominal_kv=10)
    tree = TreeContact(
        start_s=22.5 * HOUR_S,
        feeder="Orchard",
        phase="C",
        breakdown_s=33 * HOUR_S,
        breakdown_ohm=40,
        repaired_s=33 * HOUR_S + 0.55,
    )
    spur = SectionMove(
        start_s=50 * HOUR_S, capacitive_a=0.4, from_feeder="Weir Lane", duration_s=5 * HOUR_S
    )
    history = _history(network, [tree, spur], start_us)
    return Station(history, [breakdown_recording(history, tree), _case(history, 58.4, "load")])


def _stone_bridge(start_us: int) -> Station:
    feeders = ("Upland", "Tollgate", "Old Town", "Brickworks")
    network = _network(15, "Stone Bridge", (55.41, -1.79), Earthing.COMPENSATED, feeders)
    cable = SectionMove(
        start_s=63 * HOUR_S,
        capacitive_a=0.6 * network.capacitive_a,
        to_feeder="Old Town",
        asymmetry=(0.002, 0.0, -0.002),
    )
    changes: list[Change] = [
        CoilRetuning(start_s=11 * HOUR_S, change_a=0.04 * network.inductive_a),
        Weather(start_s=27 * HOUR_S, duration_s=7 * HOUR_S, apparent_ohm=136e3, snow=True),
        cable,
    ]
    history = _ending_early(_history(network, changes, start_us))
    cases = {16.9: "high_speed_reclosure", 66.3: "self_extinguishing", _LAST_HOUR: "broken_hanging"}
    return Station(history, [_case(history, hour, what) for hour, what in cases.items()])


def _fox_quarry(start_us: int) -> Station:
    feeders = ("Crusher", "Fell Side", "Village")
    network = _network(16, "Fox Quarry", (54.93, -1.92), Earthing.ISOLATED, feeders)
    changes: list[Change] = [
        Weather(start_s=23 * HOUR_S, apparent_ohm=230e3),
        LoadInSensor(feeder="Crusher", gain=3e-3j),
        SensorNoise(feeder="Crusher"),
        DataGap(start_s=69 * HOUR_S, duration_s=DEMO_DURATION_S, feeder="Village"),
    ]
    history = _ending_early(_history(network, changes, start_us))
    clash: list[Incident] = [
        ShortCircuit(start_s=1.0, feeder="Fell Side", duration_s=0.25),
        Trip(start_s=1.12, feeder="Fell Side", dead_s=0.3),
    ]
    last = _case(history, _LAST_HOUR, "ferroresonance")
    return Station(history, [_case(history, 8.1, "load"), _recording(history, 25.4, clash), last])


def _network(
    seed: int,
    name: str,
    place_deg: tuple[float, float],
    earthing: Earthing,
    feeders: Sequence[str],
    nominal_kv: float = 20.0,
) -> Network:
    network = random_network(
        seed, id=name, earthing=earthing, feeders=feeders, nominal_kv=nominal_kv
    )
    placed = replace(network.nameplate, latitude_deg=place_deg[0], longitude_deg=place_deg[1])
    return replace(network, nameplate=placed)


def _history(network: Network, changes: Sequence[Change], start_us: int) -> History:
    return History(
        network, changes, duration_s=DEMO_DURATION_S, frame_hz=_FRAME_HZ, start_us=start_us
    )


def _ending_early(history: History) -> History:
    """A recording has the last word, since the phasors know nothing of what happens in it."""
    return replace(history, duration_s=round(_LAST_HOUR * HOUR_S))


def _recording(history: History, hour: float, incidents: Sequence[Incident]) -> Recording:
    return Recording(incidents=incidents, **_at(history, hour))


def _case(history: History, hour: float, what: str) -> Recording:
    return random_case(what=what, before_s=1.0, **_at(history, hour))


def _at(history: History, hour: float) -> dict[str, Any]:
    time_s = round(hour * HOUR_S)
    return {
        "network": history.network_at(time_s),
        "start_us": history.time_us(time_s),
        "duration_s": 3.0,
        "seed": time_s,
    }
