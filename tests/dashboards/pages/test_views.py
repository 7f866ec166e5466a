from dataclasses import replace

import numpy as np
import pytest

from dashboards.pages.views import diagnosis
from dashboards.pages.views.events import events_page
from dashboards.pages.views.feeder import feeder_page
from dashboards.pages.views.history import StoredHistory
from dashboards.pages.views.statistics import statistics_page
from dashboards.pages.views.survey import survey
from dashboards.pages.views.waveforms import Samples
from processors.alerts import Rule, Status
from processors.events import EventKind
from processors.readings import Table
from processors.results import Results
from streams.stores.store import EVERYTHING, Selection
from tests.dashboards.pages.samples import (
    FAULTY,
    HOUR,
    SECOND,
    START,
    SUBSTATION,
    alert,
    earth_fault,
    fill,
    readings,
    waveform,
)


def test_feeders_rank_by_risk_with_the_unmeasured_last(store):
    fill(store)
    assert [standing.feeder for standing in survey(store).feeders] == [FAULTY, "F1", "F3"]


@pytest.mark.parametrize("rule", [Rule.SUSTAINED_FAULT, Rule.BROKEN_CONDUCTOR])
def test_a_danger_to_life_outranks_a_higher_risk(store, rule):
    fill(store)
    store.write(Results(alerts=[alert(feeder="F3", rule=rule)]))
    assert [standing.feeder for standing in survey(store).patrols] == ["F3", FAULTY]


def test_neither_a_detuned_coil_nor_a_cleared_alert_calls_for_a_patrol(store):
    coil = alert(feeder=None, phase=None, rule=Rule.COIL_OFF_TUNE)
    store.write(Results(alerts=[coil, alert(status=Status.CLEARED)]))
    fleet = survey(store)
    assert ([standing.alerts for standing in fleet.concerns], fleet.patrols) == ([[coil]], [])


def test_a_period_counts_back_from_the_substations_own_newest_data(store):
    fill(store)
    store.write(Results([earth_fault(substation="other", start_us=START + 9000 * HOUR)]))
    monitored = feeder_page(store, SUBSTATION, FAULTY, "1h").view.charts[0].series[0]
    assert monitored.x[[0, -1]].tolist() == [START / 1e6 + 1379 * 60, START / 1e6 + 1439 * 60]


@pytest.mark.parametrize(
    ("hours", "fine_from_hour", "aggregated"), [(1, 0, False), (5, 0, True), (2, 1, True)]
)
def test_ten_minute_rows_stand_in_where_seconds_are_too_many_or_expired(
    store, hours, fine_from_hour, aggregated
):
    seconds = START + np.arange(hours * 3600) * SECOND
    fine = readings("s", Table.FEEDER, "F1", seconds[fine_from_hour * 3600 :], residual_a=1)
    coarse = readings("s", Table.FEEDER, "F1", seconds[::600], True, residual_a=1)
    store.write(Results(readings=[fine, coarse]))
    assert StoredHistory(store, "s", None).readings(Table.FEEDER, "F1").aggregated is aggregated


def test_paging_through_events_of_equal_times_shows_each_once(store):
    written = [earth_fault(feeder=f"F{n}", start_us=START + n // 3) for n in range(20)]
    store.write(Results(written))
    views = [events_page(store, EVERYTHING, 4).view]
    while (until_us := views[-1].older_until_us) is not None:
        views.append(events_page(store, Selection(until_us=until_us), 4).view)
    assert sorted(e.id for view in views for e in view.events) == sorted(e.id for e in written)


def test_a_cross_country_fault_is_listed_once_on_each_of_its_feeders(store):
    fill(store)
    double = earth_fault(kind=EventKind.DOUBLE_EARTH_FAULT, feeder="F1", feeders=("F1", "F3"))
    store.write(Results([double]))
    for feeder in double.feeders:
        assert feeder_page(store, SUBSTATION, feeder, "7d").view.events == [double]


def test_the_qu_diagram_has_a_healthy_feeders_capacitance_for_its_slope():
    event = earth_fault()
    chart = Samples(event, waveform(event).block).qu_chart()
    slopes_f = {series.label: np.polyfit(series.x, series.y, 1)[0] for series in chart.series}
    assert slopes_f == pytest.approx({"F1": 2e-6, FAULTY: -2e-6}, rel=0.01)


def test_a_waveform_from_hours_into_a_fault_is_timed_from_its_own_start():
    block = waveform(earth_fault()).block
    chart = Samples(earth_fault(start_us=START), block).waveform_charts()[0]
    assert chart.span == pytest.approx((0, 0.5), abs=0.001)
    assert [mark.label.split()[0] for mark in chart.moments] == ["Recorded"]


def test_a_substation_in_fault_is_pointed_out_until_it_has_an_alert(store):
    store.write(Results(readings=[readings(SUBSTATION, Table.CONDITION, "bus", [START], state=3)]))
    assert [b.substation.id for b in survey(store).faulted_without_alert] == [SUBSTATION]
    store.write(Results(alerts=[alert(rule=Rule.SUSTAINED_FAULT)]))
    assert not survey(store).faulted_without_alert


def test_methods_are_shown_to_agree_dissent_or_abstain():
    event = earth_fault()
    alike = replace(event.findings[-1], method="line_equation")
    said = diagnosis.opinions(replace(event, findings=(*event.findings, alike)))
    assert [(o.answer, o.dissents) for o in said["Which feeder?"]] == [
        (FAULTY, False),
        ("F1", True),
    ]
    assert [(o.methods, o.answer, o.reason) for o in said["How far?"]] == [
        (["wavelet", "line_equation"], None, "too resistive")
    ]


def test_months_without_a_fault_keep_their_place_in_the_statistics(store):
    days = (0, 1, 90)
    store.write(Results([earth_fault(start_us=START + day * 24 * HOUR) for day in days]))
    months = {"2019-03": 2, "2019-04": 0, "2019-05": 0, "2019-06": 1}
    assert statistics_page(store).view.timeline == ("month", months)
    assert statistics_page(store, period="30d").view.total.faults == 1


def test_no_time_is_left_once_the_fault_stands(store):
    forecast = readings(SUBSTATION, Table.INSULATION, FAULTY, [START], time_left_s=7200)
    store.write(Results(alerts=[alert()], readings=[forecast]))
    assert survey(store).feeders[0].time_left_s == 7200
    store.write(Results(alerts=[alert(rule=Rule.SUSTAINED_FAULT)]))
    assert survey(store).feeders[0].time_left_s is None
