import re
from dataclasses import replace

import numpy as np
import pytest

from dashboards.pages import report
from processors.alerts import Rule, Status
from processors.blocks import Channel, Role
from processors.events import EventKind, Finding, Verdict
from processors.results import Results
from streams.analysis.report import RecordingReport
from streams.operator import desk
from tests.dashboards.pages.samples import HOUR, START, alert, earth_fault, fill, waveform


@pytest.fixture
def written(store, tmp_path):
    def write(*recordings):
        report.write_report(store, tmp_path / "report.html", "Spring <b>", (), recordings)
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return write


def opening_heading(html):
    return re.search(r'class="page opening".*?<h1>\s*([^<]*)', html, re.DOTALL)[1].strip()


def test_a_watched_fleet_opens_on_its_patrols(store, written):
    fill(store)
    assert opening_heading(written()) == "1 feeder needs a patrol"


def test_one_recording_opens_on_its_fault_rather_than_the_switching_after_it(store, written):
    fault = earth_fault(feeder="F2")
    opened = earth_fault(
        kind=EventKind.BREAKER_OPENED, verdict=Verdict.DISTURBANCE, start_us=fault.start_us + 10**5
    )
    store.write(Results([fault, opened], waveforms=[waveform(fault)]))
    assert opening_heading(written()) == "Earth fault on F2, phase B"


def test_a_short_recording_opens_on_its_fault_though_that_was_measured_as_a_leak(store, written):
    fill(store)
    short = RecordingReport(path="a.cfg", substation="s", start_us=START, duration_s=1)
    store.write(Results(alerts=[alert(status=Status.CLEARED)]))
    assert opening_heading(written(short)).startswith("Earth fault on")


def test_a_report_of_nothing_says_that_nothing_was_found(written):
    html = written()
    assert opening_heading(html) == "No events"
    assert "No earth fault, short circuit or switching was found" in html


def test_a_recording_that_was_not_assessed_does_not_open_on_nothing_found(written):
    dead = RecordingReport(path="a.cfg", substation="s", start_us=START, not_assessed="UB is dead")
    html = written(dead)
    assert opening_heading(html) == "Not assessed"
    assert "UB is dead" in html


def test_a_report_shows_what_operators_did_and_has_no_form(store, written):
    fill(store)
    desk.acknowledge(store, alert().id, by="anna", note="<i>On my way")
    html = written()
    assert "Acknowledged by anna" in html and "&lt;i&gt;On my way" in html
    assert "<form" not in html


@pytest.mark.parametrize(
    ("changes", "heading", "fact"),
    [
        (
            {"kind": EventKind.BROKEN_CONDUCTOR, "reached_earth": True},
            "Broken conductor on F2, phase B",
            "Reached earth</dt><dd>Yes",
        ),
        (
            {"kind": EventKind.FERRORESONANCE, "feeder": None, "phase": None},
            "Ferroresonance",
            "Frequency</dt><dd>12.7",
        ),
        (
            {"kind": EventKind.DOUBLE_EARTH_FAULT, "feeders": ("F2", "F1")},
            "Double earth fault on F2 and F1",
            "Feeders</dt><dd>F2, F1",
        ),
    ],
)
def test_each_dangerous_kind_shows_what_is_particular_to_it(store, written, changes, heading, fact):
    store.write(Results([earth_fault(**{"feeder": "F2"} | changes)]))
    html = written()
    assert (opening_heading(html), fact in html) == (heading, True)
    assert "No faults<" not in html.partition('id="alerts"')[0]


def test_a_fault_seen_without_phase_voltages_says_why_its_phase_is_not_known(store, written):
    why = Finding(question="phase", method="voltages", answer=None, reason="none were recorded")
    event = earth_fault(feeder="F2", phase=None, resistance_track=(), findings=(why,))
    whole = waveform(event)
    channels = (Channel(Role.U0), *whole.block.channels[3:])
    values = np.column_stack([whole.block.values[:, :3].mean(axis=1), whole.block.values[:, 3:]])
    block = replace(whole.block, channels=channels, values=values)
    store.write(Results([event], waveforms=[replace(whole, block=block)]))
    page = written().partition('class="page opening"')[2]
    assert "Phase not known:</b> none were recorded" in page
    assert re.findall(r"Chart: ([^\"]+)", page) == [
        "Neutral voltage",
        "Residual currents",
        "qu diagram",
    ]


def test_every_link_leads_within_the_file(store, written):
    fill(store)
    html = written()
    targets = re.findall(r'<(?:a|link|script|img)\b[^>]*? (?:href|src)="([^"]*)"', html)
    anchors = {f"#{anchor}" for anchor in re.findall(r' id="([^"]*)"', html)}
    assert {target for target in targets if not target.startswith("data:")} <= anchors
    assert any(target.startswith("data:application/zip") for target in targets)
    assert "Spring <b>" not in html


def test_a_hundred_recordings_make_a_report_of_a_few_megabytes(store, written):
    events = [earth_fault(start_us=START + n * HOUR) for n in range(100)]
    store.write(Results(events, waveforms=[waveform(event, 2) for event in events]))
    html = written()
    assert html.count("<h2>Waveforms</h2>") == 100
    assert len(html.encode()) < 5e6


def test_the_event_that_an_alert_cites_gets_a_page_before_newer_ones(store, written, monkeypatch):
    monkeypatch.setattr(report, "EVENT_PAGES", 1)
    cited, newer = earth_fault(feeder="old"), earth_fault(feeder="new", start_us=START + 99 * HOUR)
    store.write(Results([cited, newer], [alert(event_id=cited.id)]))
    html = written()
    assert ("<h1>Earth fault on old" in html, "<h1>Earth fault on new" in html) == (True, False)


def test_in_a_storm_every_alert_keeps_its_sentence_on_the_fleet_page(store, written):
    storm = [alert(feeder=f"F{n}", message=f"Tree number {n}.") for n in range(20)]
    store.write(Results(alerts=storm))
    fleet = written().partition('id="events"')[0]
    assert opening_heading(fleet) == "20 feeders need a patrol"
    assert all(one.message in fleet for one in storm)


@pytest.mark.parametrize(
    ("rule", "heading"),
    [(Rule.SUSTAINED_FAULT, "Events"), (Rule.RECURRING_FAULTS, "1 feeder needs a patrol")],
)
def test_many_recordings_open_on_their_list_unless_they_add_up(store, written, rule, heading):
    events = [earth_fault(start_us=START + n * HOUR) for n in range(3)]
    store.write(Results(events, [alert(rule=rule)]))
    assert opening_heading(written()) == heading
