"""A small fleet's results, written by formula, with names that would break a careless page."""

import numpy as np

from processors.alerts import Alert, Rule
from processors.blocks import Channel, Role, SampleBlock
from processors.events import Event, EventKind, Finding, Verdict
from processors.readings import COLUMNS, Readings, Table
from processors.results import Results, Waveform
from processors.site import BUS, Earthing, Feeder, Substation

SECOND = 10**6
HOUR = 3600 * SECOND
START = 1_552_521_600 * SECOND  # 2019-03-14, long before any period counted from today
SUBSTATION = 'Nord/Ost "北" &?#'
FAULTY = "<script>"
MESSAGE = "Patrol </script><img src=x onerror=alert(1)>: phase B leaks through 262 kΩ."


def readings(substation, table, feeder, times_us, aggregated=False, **columns):
    values = np.full((len(times_us), 1, len(COLUMNS[table])), np.nan)
    for name, column in columns.items():
        values[:, 0, COLUMNS[table].index(name)] = column
    return Readings(substation, table, (feeder,), np.asarray(times_us), values, aggregated)


def earth_fault(**changes):
    fields = {
        "substation": SUBSTATION,
        "kind": EventKind.EARTH_FAULT,
        "verdict": Verdict.INCIPIENT,
        "start_us": START + 20 * HOUR,
        "duration_s": 0.16,
        "feeder": FAULTY,
        "feeder_confidence": 0.996,
        "phase": "B",
        "resistance_ohm": 610.0,
        "resistance_track": ((0.02, 4000.0), (0.06, 900.0), (0.1, 610.0), (0.14, 700.0)),
        "arcing": True,
        "strikes": 14,
        "self_extinguished": True,
        "subharmonic_hz": 12.7,
        "subharmonic_v": 900.0,
        "findings": (
            Finding(question="feeder", method="qu", answer=FAULTY, confidence=0.9),
            Finding(question="feeder", method="admittance", answer="F1", confidence=0.55),
            Finding(question="distance", method="wavelet", answer=None, reason="too resistive"),
        ),
    }
    return Event(**fields | changes)


def waveform(event, seconds=0.5):
    """F1 is a capacitance of 2 µF, and the event's feeder carries its current back."""
    t = np.arange(round(seconds * 6400)) / 6400 - 0.1
    u0 = 5000 * np.sin(100 * np.pi * t) * ((t >= 0) & (t < event.duration_s))
    healthy = 2e-6 * np.gradient(u0, t)
    signals = {
        Channel(role): 16300 * np.cos(100 * np.pi * t - 2 * np.pi * k / 3) + u0
        for k, role in enumerate((Role.UA, Role.UB, Role.UC))
    }
    signals |= {Channel(Role.IR, "F1"): healthy, Channel(Role.IR, event.feeder): -healthy}
    values = np.column_stack(list(signals.values())).astype(np.float32)
    block = SampleBlock(event.start_us - SECOND // 10, 6400.0, tuple(signals), values)
    return Waveform(event.substation, event.id, block)


def alert(**changes):
    fields = {
        "substation": SUBSTATION,
        "rule": Rule.INCIPIENT_FAULT,
        "start_us": START + 18 * HOUR,
        "changed_us": START + 18 * HOUR,
        "feeder": FAULTY,
        "phase": "B",
        "message": MESSAGE,
    }
    return Alert(**fields | changes)


def fill(store):
    """A day in which one feeder's insulation fails. Returns its earth fault."""
    feeders = tuple(Feeder(id=name) for name in ("F1", FAULTY, "F3"))
    site = Substation(id=SUBSTATION, nominal_kv=20, earthing=Earthing.ISOLATED, feeders=feeders)
    store.register([site])
    minutes = START + np.arange(1440) * 60 * SECOND
    ohms = np.geomspace(5e6, 50e3, 1440)
    leak = {"conductance_s": 1 / ohms, "resistance_ohm": ohms, "phase": 1, "risk": 80}
    event = earth_fault()
    rows = [
        readings(SUBSTATION, Table.INSULATION, FAULTY, minutes, **leak),
        readings(SUBSTATION, Table.INSULATION, "F1", minutes, conductance_s=0, risk=2),
        readings(SUBSTATION, Table.CONDITION, BUS, minutes, state=2, dissipation_percent=3),
        readings(SUBSTATION, Table.BUSBAR, BUS, minutes, u0_percent=1e6 / ohms),
    ]
    store.write(Results([event], [alert(event_id=event.id)], rows, [waveform(event)]))
    return event
