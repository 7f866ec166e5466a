import dataclasses
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processors.location.locate import locate
from tests.processors.location.faults import cropped, mapped, simulated, with_feeders, without_site

pytestmark = pytest.mark.filterwarnings("error")

DAMAGE = {
    "none": lambda signal: signal,
    "dead": np.zeros_like,
    "stuck": np.ones_like,
    "tiny": lambda signal: signal * 1e-30,
    "huge": lambda signal: signal * 1e30,
    "clipped": lambda signal: np.clip(signal, -5, 5),
    "coarse": lambda signal: np.round(signal / 20) * 20,
    "noise": lambda signal: np.random.default_rng(0).normal(0, 9000, signal.shape),
}


def numbers(value):
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [number for item in value for number in numbers(item)]
    return [] if value is None or type(value) in (str, bool) else [value]


@st.composite
def odd_records(draw):
    record = simulated(
        draw(st.sampled_from(["isolated", "compensated"])),
        draw(st.sampled_from([10.0, 3e3])),
        points=1,
        injected_hz=225,
    )
    if draw(st.booleans()):
        first = draw(st.integers(0, 1000))
        record = cropped(replace(record, points={}), first, first + draw(st.integers(0, 1200)))
    damaged = mapped(record, DAMAGE[draw(st.sampled_from(list(DAMAGE)))])
    parts = draw(st.sets(st.sampled_from(["voltages", "u0", "feeders"])))
    record = replace(record, **{part: getattr(damaged, part) for part in parts})
    if draw(st.booleans()):
        record = with_feeders(record, *sorted(draw(st.sets(st.sampled_from(["F1", "F2", "F3"])))))
    if draw(st.booleans()):
        onset, end = sorted(draw(st.tuples(*[st.integers(0, len(record.u0))] * 2)))
        record = replace(record, onset=onset, end=end, phase=draw(st.sampled_from([None, "A"])))
    return without_site(record) if draw(st.booleans()) else record


@settings(max_examples=250)
@given(odd_records())
def test_odd_data_gives_plain_finite_values_and_a_reason_for_each_silence(record):
    location = locate(record)

    document = dataclasses.asdict(location)
    json.dumps(document, allow_nan=False)
    assert {type(number) for number in numbers(document)} <= {float}
    assert all(finding.reason for finding in location.findings)
    assert all(0 <= s <= 1 for finding in location.findings for s in finding.scores.values())
    assert len({(f.question, f.method) for f in location.findings}) == len(location.findings) == 30


def test_the_record_is_left_untouched_and_the_answer_repeats():
    def frozen(signal):
        return np.lib.stride_tricks.as_strided(signal, writeable=False)

    record = mapped(simulated(ohms=10.0, injected_hz=225), frozen)
    assert locate(record) == locate(record)


def test_voltages_alone_give_phase_and_transient_but_no_feeder():
    location = locate(with_feeders(simulated(ohms=10.0)))
    assert location.feeder is None
    assert location.findings[0].reason == "no residual current is measured"
    assert location.transient_hz > 100
    assert location.phase_earthing_advised is True
