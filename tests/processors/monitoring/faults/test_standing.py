"""The alerts on what stands, as the samples' episodes raise them."""

from dataclasses import replace

import pytest

from processors.events import EventKind, Verdict
from tests.processors.monitoring.bench import strike
from tests.processors.monitoring.faults.bench import DAY, Bench, Watch, statuses

RULE = "sustained_fault"
ONGOING = {"duration_s": 1.0, "ongoing": True, "self_extinguished": None}
BROKEN = {"kind": EventKind.BROKEN_CONDUCTOR, "duration_s": 1.0, "self_extinguished": False}
SWING = {"kind": EventKind.FERRORESONANCE, "feeder": None, "phase": None, "subharmonic_hz": 25.0}


def test_an_ongoing_episode_raises_the_alert_at_once_and_frames_add_no_event():
    bench, watch, ongoing = Bench(240), Watch(), strike(130, **ONGOING)
    watch.advance(bench.fault("F2", "A", 50, bench.during(130, 150)).frames(0, 131, sampled=True))
    (alert,) = watch.observe(ongoing).alerts
    assert (alert.rule, alert.event_id) == (RULE, ongoing.id)
    rest = watch.advance(bench.frames(131, sampled=True))
    assert (statuses(rest, RULE), rest.events) == (["cleared"], [])


def test_a_fault_that_is_faint_or_already_gone_is_not_sustained():
    faint = strike(0, u0_percent=2.0, resistance_ohm=80e3, **ONGOING)
    assert not Watch().observe(faint, strike(60, duration_s=2.0)).alerts


@pytest.mark.parametrize("ohms", [400.0, None])
def test_on_solid_earthing_the_alert_stands_for_as_long_as_the_current_does(ohms):
    bench = Bench(300, "solid")
    watch = Watch(bench.fault("F2", "A", 400, bench.during(100, 200)).substation)
    watch.advance(bench.frames(0, 101, sampled=True))
    fault = strike(100, u0_percent=0.1, resistance_ohm=ohms, verdict=Verdict.PERMANENT, **ONGOING)
    assert statuses(watch.observe(fault), RULE) == ["raised"]
    assert not watch.advance(bench.frames(101, 200, sampled=True)).alerts
    assert statuses(watch.advance(bench.frames(200, sampled=True)), RULE) == ["cleared"]


def test_a_fault_on_another_feeder_takes_the_place_of_the_first_one_s_alert():
    watch = Watch()
    watch.observe(strike(0, **ONGOING))
    alerts = watch.observe(strike(20, feeder="F3", **ONGOING)).alerts
    assert [(a.feeder, a.status) for a in alerts] == [("F2", "cleared"), ("F3", "raised")]


def test_the_neutral_that_a_broken_conductor_displaces_is_no_earth_fault():
    bench, watch = Bench(400, "compensated", phase_currents=True), Watch()
    bench.break_conductor("F2", "A", bench.during(100, 300))
    watch.advance(bench.frames(0, 101, sampled=True))
    assert statuses(watch.observe(strike(100, **BROKEN)), "broken_conductor") == ["escalated"]
    assert not watch.advance(bench.frames(101, 300, sampled=True)).alerts
    (alert,) = watch.advance(bench.frames(300, sampled=True)).alerts
    assert (alert.rule, alert.status) == ("broken_conductor", "cleared")


def test_a_broken_conductor_that_the_frames_cannot_see_is_not_cleared_by_them():
    bench, watch = Bench(200, "solid"), Watch()
    watch.observe(strike(0, u0_percent=0.1, **BROKEN))
    assert not watch.advance(bench.frames()).alerts


def test_ferroresonance_is_cleared_by_calm_samples_but_by_slow_phasors_only_after_a_day():
    bench, swing = Bench(1.1 * DAY, frame_s=60), strike(0, **SWING | ONGOING)
    for sampled, least_s, most_s in ((True, 0, 100), (False, DAY, DAY + 100)):
        watch = Watch()
        (raised,) = watch.observe(swing).alerts
        (cleared,) = watch.advance(bench.frames(sampled=sampled)).alerts
        assert "25 Hz" in raised.message
        assert least_s <= (cleared.changed_us - raised.start_us) / 1e6 <= most_s


def test_further_recordings_name_the_feeder_in_the_same_alert():
    watch, first = Watch(), strike(0, **ONGOING | {"feeder": "bus"})
    (raised,) = watch.observe(first).alerts
    watch.faults.revise(first, joint := replace(first, feeder="F3"))
    (revised,) = watch.ledger.take().alerts
    assert (revised.key, revised.event_id) == (raised.key, joint.id)
    assert "feeder F3" in revised.message


@pytest.mark.parametrize("old", [BROKEN | {"u0_percent": 0.1}, SWING | ONGOING])
def test_an_alert_that_was_never_seen_to_end_hides_no_new_fault(old):
    bench, watch = Bench(300, frame_s=5), Watch()
    watch.observe(strike(0, **old))
    results = watch.advance(bench.fault("F2", "B", 3000, bench.during(200)).frames())
    assert statuses(results, RULE) == ["raised"]


def test_a_conductor_that_falls_is_told_again_in_the_same_alert():
    watch = Watch()
    (hanging,) = watch.observe(strike(0, reached_earth=False, **BROKEN)).alerts
    (down,) = watch.observe(strike(9, reached_earth=True, **BROKEN)).alerts
    assert (down.key, "is on the ground" in down.message) == (hanging.key, True)
