"""A physical model of medium-voltage networks, which shares no formula with the processors.

network = random_network(7, earthing="compensated")     # or network_of(substation)

# Samples, from a three-phase circuit.
fault = EarthFault(start_s=0.2, feeder="F2", phase="B", resistance_ohm=600, duration_s=0.1)
recording = Recording(network, [fault], duration_s=1.0)  # or random_case(7, "restriking")
recording.substation, recording.block(), recording.phasors(50), recording.truth

# Phasors, from a nodal model.
creep = CreepingFault(start_s=4 * 3600, feeder="F1", phase="A", breakdown_s=20 * 3600)
history = History(network, [creep], duration_s=86400)    # or random_history(7, "tree")
history.substation, history.blocks(), history.faults[0].resistance_ohm(10 * 3600)

# Many substations, with recordings spliced into their phasors.
fleet = demo_fleet(end_us)                               # or Scenario().fleets(networks)
fleet.site, fleet.blocks(), fleet.faults(), fleet.stations[0].recordings[0].truth
"""

from streams.simulator.builders import network_of, random_network
from streams.simulator.fleets.demo import DEMO_DURATION_S, demo_fleet
from streams.simulator.fleets.fleet import Fleet, Station
from streams.simulator.fleets.random_fleets import SCENARIOS, Scenario
from streams.simulator.histories.changes import (
    Change,
    CoilRetuning,
    CreepingFault,
    DataGap,
    SectionMove,
    SlowFault,
    StandingFault,
    TreeContact,
    Weather,
)
from streams.simulator.histories.history import History
from streams.simulator.histories.random_histories import HISTORIES, random_history
from streams.simulator.network import Line, Network, ScenarioError
from streams.simulator.waveforms.incidents import (
    BlownFuse,
    BrokenConductor,
    CapacitorSwitching,
    ChannelOffset,
    CoilStep,
    EarthFault,
    EmanuelArc,
    Incident,
    Inrush,
    LineSwitching,
    LoadSwitching,
    MotorStart,
    Restrikes,
    Sag,
    SaturableTransformers,
    ShortCircuit,
    Trip,
    Truth,
)
from streams.simulator.waveforms.random_cases import (
    CASES,
    FAULT_CASES,
    HARMLESS_CASES,
    earthings_of,
    random_case,
)
from streams.simulator.waveforms.recording import DEFAULT_START_US, Recording
from streams.simulator.waveforms.views import VIEWS, View

__all__ = [
    "CASES",
    "DEFAULT_START_US",
    "DEMO_DURATION_S",
    "FAULT_CASES",
    "HARMLESS_CASES",
    "HISTORIES",
    "SCENARIOS",
    "VIEWS",
    "BlownFuse",
    "BrokenConductor",
    "CapacitorSwitching",
    "Change",
    "ChannelOffset",
    "CoilRetuning",
    "CoilStep",
    "CreepingFault",
    "DataGap",
    "EarthFault",
    "EmanuelArc",
    "Fleet",
    "History",
    "Incident",
    "Inrush",
    "Line",
    "LineSwitching",
    "LoadSwitching",
    "MotorStart",
    "Network",
    "Recording",
    "Restrikes",
    "Sag",
    "SaturableTransformers",
    "Scenario",
    "ScenarioError",
    "SectionMove",
    "ShortCircuit",
    "SlowFault",
    "StandingFault",
    "Station",
    "TreeContact",
    "Trip",
    "Truth",
    "View",
    "Weather",
    "demo_fleet",
    "earthings_of",
    "network_of",
    "random_case",
    "random_history",
    "random_network",
]
