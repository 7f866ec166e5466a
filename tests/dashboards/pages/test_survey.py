"""“Secure” is a claim: what the pages say of places that they cannot see."""

import re
from dataclasses import replace

import pytest

from dashboards.pages.links import Routes
from dashboards.pages.rendering import Visitor, render_page
from dashboards.pages.views.alerts import alert_page
from dashboards.pages.views.feeder import feeder_page
from dashboards.pages.views.fleet import fleet_page
from dashboards.pages.views.substation import substation_page
from dashboards.pages.views.survey import survey
from processors.alerts import Rule
from processors.events import EventKind, Verdict
from processors.readings import FLOOR_LIMITS, Limit, Table
from processors.results import Results
from processors.site import BUS, Feeder, Substation
from streams.clock import now_us
from tests.dashboards.pages.samples import HOUR, alert, earth_fault, readings

YEARS = 10 * 365 * 24 * HOUR


def hear(store, substation, ago_us=0, feeders=("F1",), state=0, **insulation):
    at_us = [now_us() - ago_us]
    rows = [readings(substation, Table.CONDITION, BUS, at_us, state=state)]
    rows += [
        readings(substation, Table.INSULATION, name, at_us, conductance_s=0, risk=0, **insulation)
        for name in feeders
    ]
    store.write(Results(readings=rows))


def said(store, **how):
    return {b.substation.id: (b.state, b.doubt) for b in survey(store, **how).busbars}


def text(page):
    html = render_page(page, Routes(), points=100, visitor=Visitor())
    return " ".join(re.sub(r"<[^>]+>", " ", html).split())


def test_only_a_substation_that_is_seen_now_is_called_secure(store):
    store.register(Substation(id=name) for name in ("unheard", "retired", "long silent"))
    store.register([Substation(id="relays", recordings_only=True)])
    for name in ("live", "distorted", "blind", "one feeder blind", "retired"):
        hear(store, name)
    hear(store, "silent", HOUR)
    hear(store, "silent in a fault", HOUR, state=3)
    hear(store, "one short file", feeders=())
    hear(store, "ahead", -YEARS)
    store.retire("retired")
    troubles = [
        alert(substation=name, feeder=feeder, rule=Rule.STREAM_QUALITY)
        for name, feeder in (("blind", None), ("one feeder blind", "F1"))
    ]
    troubles.append(alert(substation="distorted", rule=Rule.RISING_DISTORTION))
    expired = readings("long silent", Table.CONDITION, BUS, [now_us() - YEARS], True, state=0)
    store.write(Results(alerts=troubles, readings=[expired]))
    assert said(store) == {
        "live": ("secure", None),
        "distorted": ("alert", None),
        "unheard": (None, "never_heard"),
        "relays": (None, "no_live_data"),
        "one short file": (None, "no_live_data"),
        "retired": (None, "retired"),
        "blind": (None, "blind"),
        "one feeder blind": (None, "partly_blind"),
        "silent": (None, "silent"),
        "long silent": (None, "silent"),
        "silent in a fault": ("fault", "silent"),
        "ahead": (None, "clock_ahead"),
    }
    assert len(survey(store).unseen) == 7
    for name in said(store).keys() - {"live"}:
        assert "Secure" not in text(substation_page(store, name, "7d")), name


def test_data_dated_years_ahead_silences_nobody_and_hides_nothing(store):
    hear(store, "north")
    hear(store, "south")
    hear(store, "south", -YEARS, state=3)
    store.write(Results([earth_fault(substation="south", start_us=now_us() + YEARS)]))
    newest_us = survey(store).newest_us
    assert newest_us <= now_us()
    secure = dict.fromkeys(("north", "south"), ("secure", None))
    assert said(store) == said(store, as_of_us=newest_us) == secure
    conductance = feeder_page(store, "south", "F1", "all").view.charts[2].series[0]
    assert conductance.x.max() <= now_us() / 1e6


def test_a_report_judges_by_its_own_time_and_served_pages_by_the_clock(store):
    hear(store, "north", 30 * HOUR)
    assert said(store, as_of_us=survey(store).newest_us) == {"north": ("secure", None)}
    assert said(store) == {"north": (None, "silent")}
    assert "Faults may go unseen at 1 substation" in text(fleet_page(store))


def test_a_file_that_ends_before_the_others_of_a_report_is_no_alarm_and_not_secure(store):
    hear(store, "north", 30 * HOUR, watched=1)
    hear(store, "south", 10 * HOUR)
    page = fleet_page(store, as_of_us=survey(store).newest_us)
    assert "No feeder needs a patrol" in text(page)
    assert "F1 north Watched" in text(page) and "north No live data" in text(page)


def test_a_feeder_that_stopped_is_silent_unless_it_has_left_the_site_file(store):
    store.register([Substation(id="north", feeders=(Feeder(id="F1"), Feeder(id="F2")))])
    hear(store, "north", HOUR, feeders=("F2", "removed"))
    hear(store, "north")
    (busbar,) = survey(store).busbars
    doubts = {standing.feeder: standing.doubt for standing in busbar.feeders}
    assert doubts == {"F1": None, "F2": "silent", "removed": "retired"}
    assert busbar.doubt == "partly_blind"
    assert [standing.feeder for standing in survey(store).feeders] == ["F1", "F2"]


@pytest.mark.parametrize(
    ("floor_ohm", "limit", "cell", "sentence"),
    [
        (1.13e6, Limit.NOISE, "1.1 MΩ Substations", "F1 can see down to 1.1 MΩ."),
        (90e3, Limit.LOAD, "90 kΩ limited by load in its sensor", "F1 can see only to 90 kΩ"),
        (float("nan"), Limit.LEARNING, "– still learning", "F1 is still learning."),
    ],
)
def test_a_feeders_floor_is_given_with_what_limits_it(store, floor_ohm, limit, cell, sentence):
    hear(store, "north", floor_ohm=floor_ohm, floor_limit=FLOOR_LIMITS.index(limit))
    assert cell in text(fleet_page(store))
    assert sentence in text(feeder_page(store, "north", "F1", "7d"))


def test_a_watched_feeder_is_listed_first_and_calls_for_no_patrol(store):
    hear(store, "north")
    hear(store, "north", feeders=("F2",), watched=1, floor_limit=0)
    page = text(fleet_page(store))
    assert "No feeder needs a patrol" in page and "1 watched" in page
    assert page.index("F2 north Watched") < page.index("F1 north No alert")


def test_a_blind_feeder_is_given_no_floor_and_no_clean_risk(store):
    hear(store, "north", floor_ohm=240e3, floor_limit=FLOOR_LIMITS.index(Limit.LOAD))
    blind = alert(substation="north", feeder="F1", phase=None, rule=Rule.STREAM_QUALITY)
    store.write(Results(alerts=[replace(blind, message="Its current is missing.")]))
    fleet, feeder = text(fleet_page(store)), text(feeder_page(store, "north", "F1", "7d"))
    assert "F1 north Blind – – – – – Substations" in fleet
    assert "240 kΩ" not in feeder and "Notice" not in fleet + feeder


def test_what_could_not_be_told_from_a_fault_is_among_the_latest_faults(store):
    doubt = earth_fault(kind=EventKind.DISTURBANCE, verdict=Verdict.NOT_ASSESSED)
    store.write(Results([doubt, replace(doubt, feeder="F1", verdict=Verdict.DISTURBANCE)]))
    assert fleet_page(store).view.faults == [doubt]


def test_the_headline_puts_standing_faults_before_patrols(store):
    hear(store, "north")
    store.write(Results(alerts=[alert(substation="north", rule=Rule.BROKEN_CONDUCTOR)]))
    assert "1 fault stands 1 substation" in text(fleet_page(store))
    store.write(Results(alerts=[alert(substation="north", feeder="F1")]))
    assert "1 fault stands, 1 feeder needs a patrol" in text(fleet_page(store))


def test_a_leaks_page_tells_of_the_fault_that_it_became_and_does_not_acknowledge_it(store):
    store.write(Results(alerts=[alert(), alert(rule=Rule.SUSTAINED_FAULT, message="Isolate it.")]))
    page = alert_page(store, alert())
    assert re.search("Fault Sustained fault .* Isolate it", text(page))
    assert " checked" not in render_page(page, Routes(), points=100, visitor=Visitor())
