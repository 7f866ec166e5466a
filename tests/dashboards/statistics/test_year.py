"""A year of faults drawn at random, against a tally kept while they were drawn."""

import random
import statistics
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from dashboards.statistics.export import to_document
from dashboards.statistics.faults import load_faults
from dashboards.statistics.summary import summarise, total
from processors.events import Distortion, EventKind
from processors.results import Results
from processors.site import Earthing, Substation
from streams.clock import to_datetime
from streams.stores import open_store
from tests.dashboards.statistics.history import closed, opened, reclosing, strike
from tests.streams.stores.samples import START

EARTHINGS = {"a": "isolated", "b": "compensated", "c": "compensated", "d": "unknown"}
DEAD_TIMES_S = {
    "high_speed_reclosure": [0.4],
    "delayed_reclosure": [0.4, 120],
    "remote_control": [0.4, 120, 500],
    "permanent": [0.4, 120, 500, 7000],
}
RESISTANCES = {
    20.0: "under 100 Ω",
    100.0: "100 Ω to 1 kΩ",
    4999.0: "1 to 5 kΩ",
    5000.0: "5 to 10 kΩ",
    40e3: "10 to 100 kΩ",
    300e3: "100 kΩ and over",
    None: "unknown",
}
CURRENTS = {0.5: "under 1 A", 4.0: "2 to 5 A", 70.0: "50 A and over"}


def draw_year():
    """A fault every 3 hours, and a planned outage after each."""
    rng, events, truth = random.Random(1), [], []
    new_year = datetime(2025, 1, 1, tzinfo=UTC)
    for moment in (new_year + timedelta(hours=hours) for hours in range(0, 8760, 3)):
        at_s = (moment - to_datetime(START)).total_seconds()
        place = {"substation": rng.choice("abcd"), "feeder": rng.choice(["F1", "F2", "F3"])}
        clearing = rng.choice(["self_extinguished"] * 4 + [*DEAD_TIMES_S, "unknown"])
        fields = draw_fields(rng)
        if clearing in DEAD_TIMES_S:
            events += reclosing(at_s, DEAD_TIMES_S[clearing], **place, **fields)
        else:
            fields["duration_s"] = rng.uniform(0.02, 3)
            went_out = clearing == "self_extinguished"
            events.append(strike(at_s, **place, **fields, self_extinguished=went_out))
        events += [opened(at_s + 9000, **place), closed(at_s + 9600, **place)]
        labels = {
            "year": "2025",
            "quarter": f"2025-Q{(moment.month + 2) // 3}",
            "month": f"{moment:%Y-%m}",
            "day": f"{moment:%Y-%m-%d}",
            "earthing": EARTHINGS[place["substation"]],
            "clearing": clearing,
            "resistance": RESISTANCES[fields["resistance_ohm"]],
        }
        truth.append(place | fields | labels)
    rng.shuffle(events)
    return events, truth


def draw_fields(rng):
    thd = rng.uniform(1, 80)
    return {
        "kind": rng.choice([EventKind.EARTH_FAULT] * 3 + [EventKind.SHORT_CIRCUIT]),
        "phase": rng.choice("ABC"),
        "resistance_ohm": rng.choice(list(RESISTANCES)),
        "time_to_minimum_s": rng.random(),
        "fault_current_a": rng.choice(list(CURRENTS)),
        "arcing": rng.choice([True, False, None]),
        "arcing_time_s": rng.random(),
        "overvoltage_pu": rng.uniform(1, 2.5),
        "transient_hz": rng.choice([None, rng.uniform(200, 700)]),
        "subharmonic_hz": rng.choice([None, rng.uniform(5, 25)]),
        "phase_earthing_advised": rng.random() < 0.3,
        "distortion": (Distortion(signal="ir", period="before", low_percent=2, high_percent=thd),),
    }


@pytest.fixture(scope="module")
def year():
    return draw_year()


def stored(location, events):
    with closing(open_store(location)) as store:
        known = {name: kind for name, kind in EARTHINGS.items() if kind != "unknown"}
        store.register(Substation(id=name, earthing=Earthing(known[name])) for name in known)
        store.write(Results(events=events + events[:500]))
        return load_faults(store)


@pytest.fixture(scope="module")
def faults(year):
    return stored(":memory:", year[0])


@pytest.fixture(scope="module")
def earth(year):
    return [one for one in year[1] if one["kind"] == "earth_fault"]


@pytest.mark.parametrize(
    "by",
    [
        ["year"],
        ["quarter", "earthing"],
        ["month", "phase"],
        ["day"],
        ["substation", "feeder"],
        ["kind", "resistance"],
    ],
    ids=",".join,
)
def test_clearing_counts_match_in_every_group(year, faults, by):
    found = Counter()
    for summary in summarise(faults, by):
        assert summary.faults == sum(summary.counts["clearing"].values())
        for clearing, count in summary.counts["clearing"].items():
            found[*summary.group.values(), clearing] = count
    assert +found == Counter(tuple(one[name] for name in [*by, "clearing"]) for one in year[1])


def test_the_breakdowns_of_earth_faults_match(faults, earth):
    answers = {True: "yes", False: "no", None: "unknown"}
    went_out = [one for one in earth if one["clearing"] == "self_extinguished"]
    tripped = [one for one in earth if one["clearing"] in DEAD_TIMES_S]
    expected = {
        "phase": [one["phase"] for one in earth],
        "resistance": [one["resistance"] for one in earth],
        "arcing": [answers[one["arcing"]] for one in earth],
        "phase_earthing_advised": [answers[one["phase_earthing_advised"]] for one in earth],
        "transient": ["seen" if one["transient_hz"] else "not_seen" for one in earth],
        "subharmonic": ["seen" if one["subharmonic_hz"] else "not_seen" for one in earth],
        "self_extinguished_by_current": [CURRENTS[one["fault_current_a"]] for one in went_out],
        "tripped_by_current": [CURRENTS[one["fault_current_a"]] for one in tripped],
    }
    counts = total(faults).counts
    assert {name: +Counter(counts[name]) for name in expected} == {
        name: Counter(labels) for name, labels in expected.items()
    }


def assert_spread(spread, values):
    known = [value for value in values if value is not None]
    assert spread.count == len(known) > 0
    assert (spread.minimum, spread.median, spread.mean, spread.maximum) == pytest.approx(
        (min(known), statistics.median(known), statistics.mean(known), max(known)), rel=1e-5
    )


def test_spreads_match_for_each_earthing(faults, earth):
    summaries = summarise(faults, ["earthing"])
    assert [s.group["earthing"] for s in summaries] == ["isolated", "compensated", "unknown"]
    for summary in summaries:
        group = [one for one in earth if one["earthing"] == summary.group["earthing"]]
        arcing = [one for one in group if one["arcing"]]
        went_out = [one for one in group if one["clearing"] == "self_extinguished"]
        for name in ("resistance_ohm", "time_to_minimum_s", "transient_hz", "subharmonic_hz"):
            assert_spread(summary.spreads[name], [one[name] for one in group])
        for name, values in {
            "arcing_time_s": [one["arcing_time_s"] for one in arcing],
            "arcing_overvoltage_pu": [one["overvoltage_pu"] for one in arcing],
            "self_extinguished_current_a": [one["fault_current_a"] for one in went_out],
            "ir_thd_high_before_percent": [one["distortion"][0].high_percent for one in group],
        }.items():
            assert_spread(summary.spreads[name], values)
        for label, spread in summary.duration_s_by_resistance.items():
            assert_spread(spread, [f["duration_s"] for f in went_out if f["resistance"] == label])
        assert summary.spreads["subharmonic_v"].mean is None


@pytest.mark.service
def test_influxdb_gives_the_same_statistics_as_sqlite(year, faults, influx_url):
    by = ["month", "feeder"]
    assert to_document(stored(influx_url, year[0]), by) == to_document(faults, by)
