"""State that release 0.1 saved must open in every later release. Never make the sample anew.

It holds an hour of phasors with a leak of 100 kΩ on phase B of F1, then samples that stop
1.7 s into a fault of 400 Ω on phase C of F2.
"""

import gzip
import math
from pathlib import Path

import msgspec
import pytest

from processors.blocks import EndOfRecording, ResetBaseline
from processors.busbar import BusbarProcessor
from processors.site import Substation
from tests.processors.runs import earth_faults, final_events

SAVED = gzip.decompress((Path(__file__).parent / "state-v1.bin.gz").read_bytes())
NORTH = Substation(id="north")


def leaves(tree, path=()):
    if isinstance(tree, dict | list):
        for key, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(branch, (*path, key))
    else:
        yield path, "nan" if isinstance(tree, float) and math.isnan(tree) else tree


def test_nothing_in_version_1_is_dropped_on_opening_but_what_the_watches_replaced():
    before, after = (
        dict(leaves(msgspec.msgpack.decode(state[1:])))
        for state in (SAVED, BusbarProcessor(NORTH, SAVED).save())
    )
    replaced = {"insulation", "suspicions", "pending", "usual_u1_v", "periods"}
    replaced |= {"frame_faults", "sustained"}
    kept = {path: value for path, value in before.items() if not replaced & set(path[:2])}

    assert len(kept) > 80
    assert {path: after.get(path, "missing") for path in kept} == kept


def test_version_1_carries_on_with_its_open_fault_and_its_alert():
    processor = BusbarProcessor(NORTH, SAVED)

    faults = earth_faults(final_events(processor.process(EndOfRecording())))
    cleared = processor.process(ResetBaseline("F1")).alerts

    assert (faults[-1].feeder, faults[-1].phase) == ("F2", "C")
    assert faults[-1].resistance_ohm == pytest.approx(400, rel=0.15)
    assert [(a.rule, a.phase, a.status) for a in cleared] == [("incipient_fault", "B", "cleared")]
