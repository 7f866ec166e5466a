"""Events as the processor reports them for each way of clearing a fault."""

from contextlib import closing

from dashboards.statistics.faults import load_faults
from processors.events import Event, EventKind
from processors.results import Results
from streams.stores import open_store
from streams.stores.store import EVERYTHING
from tests.streams.stores.samples import NORTH, SECOND, START, fault


def strike(at_s, **changes):
    fields = {"duration_s": 0.3, "self_extinguished": False} | changes
    return fault(start_us=START + round(at_s * SECOND), **fields)


def breaker(kind, at_s, substation="north", feeder="F2"):
    start_us = START + round(at_s * SECOND)
    return Event(substation=substation, feeder=feeder, kind=kind, start_us=start_us, duration_s=0)


def opened(at_s, **place):
    return breaker(EventKind.BREAKER_OPENED, at_s, **place)


def closed(at_s, **place):
    return breaker(EventKind.BREAKER_CLOSED, at_s, **place)


def reclosing(at_s, dead_times_s, substation="north", feeder="F2", **changes):
    """The fault returns at each closing but the last. A dead time of None has no closing."""
    place = {"substation": substation, "feeder": feeder}
    events = []
    for dead_s in dead_times_s:
        events += [strike(at_s, **place, **changes), opened(at_s + 0.3, **place)]
        if dead_s is not None:
            at_s += 0.3 + dead_s
            events.append(closed(at_s, **place))
    return events


def faults_of(events, selection=EVERYTHING):
    with closing(open_store(":memory:")) as store:
        store.register([NORTH])
        store.write(Results(events=events))
        return load_faults(store, selection)
