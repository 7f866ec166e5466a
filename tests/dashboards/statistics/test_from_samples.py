"""Reclosing, from simulated samples through the processor and a store to its class."""

from contextlib import closing

import pytest

from dashboards.statistics.faults import load_faults
from dashboards.statistics.summary import total
from processors.blocks import EndOfRecording
from streams.runner import EmbeddedRunner
from streams.simulator import random_case, random_network
from streams.stores import open_store


def counts_of(recording):
    substation = recording.substation
    with closing(open_store(":memory:")) as store:
        with closing(EmbeddedRunner({substation.id: substation}, store)) as runner:
            for item in (*recording.blocks(), EndOfRecording()):
                runner.send(substation.id, item)
        counts = total(load_faults(store)).counts
    return {name: {label: n for label, n in found.items() if n} for name, found in counts.items()}


@pytest.mark.parametrize("breakers", [True, False], ids=["contact", "current"])
@pytest.mark.parametrize(
    ("case", "earthing", "clearing"),
    [
        ("self_extinguishing", "compensated", "self_extinguished"),
        ("high_speed_reclosure", "isolated", "high_speed_reclosure"),
        ("delayed_reclosure", "compensated", "delayed_reclosure"),
        ("lockout", "resistor", "permanent"),
    ],
)
def test_a_reclosing_sequence_is_one_fault_of_its_class(case, earthing, clearing, breakers):
    network = random_network(3, earthing=earthing, feeders=3)
    counts = counts_of(random_case(3, case, network=network, breakers=breakers, rate_hz=2000))
    assert (counts["kind"], counts["clearing"]) == ({"earth_fault": 1}, {clearing: 1})


def test_an_earth_fault_that_becomes_a_short_circuit_is_one_fault():
    counts = counts_of(random_case(1, "evolving", rate_hz=2000))
    assert counts["kind"] == {"earth_fault": 1}
    assert counts["evolution"] == {"earth_fault_to_short_circuit": 1}
