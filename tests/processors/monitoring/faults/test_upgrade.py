"""State that release 0.1 saved 60 s into a fault that it knew from phasors. Never make it anew."""

import gzip
from pathlib import Path

from processors.busbar import BusbarProcessor
from processors.results import Results
from streams.simulator import History, StandingFault, random_network
from tests.processors.monitoring.faults.bench import happened

SAVED = gzip.decompress((Path(__file__).parent / "open-fault-v1.bin.gz").read_bytes())


def test_an_open_fault_goes_on_as_the_same_event_and_its_alert_clears():
    fault = StandingFault(start_s=200, feeder="F2", phase="B", initial_ohm=300, repaired_s=300)
    network = random_network(3, earthing="compensated", feeders=3)
    history = History(network, [fault], duration_s=400, frame_hz=1)
    processor, results = BusbarProcessor(history.substation, SAVED), Results()
    for block in history.blocks(since_s=260):
        results.extend(processor.process(block))

    assert [(e.id, e.duration_s) for e in happened(results)] == [
        ("1767225800000000-52614dc8fd", 100)
    ]
    assert [(a.rule, a.start_us, a.status) for a in results.alerts] == [
        ("sustained_fault", history.time_us(201), "cleared")
    ]
