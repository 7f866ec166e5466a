"""The pages in Chromium, both served and as a report."""

import shutil
import zipfile
from contextlib import closing

import pytest
from playwright.sync_api import expect, sync_playwright

from dashboards.pages.report import write_report
from processors.readings import Table
from processors.results import Results
from streams.stores import open_store
from tests.dashboards.pages.samples import FAULTY, MESSAGE, START, SUBSTATION, alert, readings

pytestmark = pytest.mark.service

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
RED_PIXELS = """canvas => {
    const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((red, i) => i % 4 === 0 && red > 190 && data[i + 1] < 70).length;
}"""
SHOWN_SPAN = "element => (({min, max}) => max - min)(plots.get(element).plot.scales.x)"


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("there is no `chromium` on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def page(browser):
    """In a zone far from UTC. Anything on the console, or any dialog, fails the test."""
    complaints = []
    with closing(browser.new_page(timezone_id="Asia/Tokyo")) as page:
        for kind in ("console", "pageerror", "dialog"):
            page.on(kind, lambda what: complaints.append(str(what)))
        yield page
    assert complaints == []


@pytest.fixture(params=["server", "report"])
def fleet(request, page, filled, tmp_path):
    if request.param == "server":
        page.goto(request.getfixturevalue("server"))
    else:
        with closing(open_store(filled)) as store:
            write_report(store, tmp_path / "report.html", "Sample")
        page.goto((tmp_path / "report.html").as_uri())
    return page


def heading(page):
    return page.get_by_role("heading", level=1)


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()


def plot(page, title):
    return page.get_by_role("img", name=f"Chart: {title}")


def test_from_fleet_to_feeder_to_event_a_feeder_named_script_stays_text(fleet):
    expect(heading(fleet)).to_have_text("1 feeder needs a patrol")
    expect(fleet.get_by_role("article")).to_contain_text(MESSAGE)

    follow(fleet, FAULTY)
    expect(heading(fleet)).to_have_text("Feeder <script>")
    assert plot(fleet, "Resistance to earth").locator("canvas").evaluate(RED_PIXELS) > 500

    follow(fleet, "Earth fault")
    expect(heading(fleet)).to_contain_text("Earth fault on <script>, phase B")
    for title in ("Residual currents", "qu diagram", "Fault resistance"):
        assert plot(fleet, title).locator("canvas").evaluate(RED_PIXELS) > 200

    fleet.go_back()
    expect(heading(fleet)).to_have_text("Feeder <script>")


def test_an_alert_is_one_click_from_its_waveform_and_two_from_the_file(fleet):
    follow(fleet, "Open event")
    with fleet.expect_download() as download:
        follow(fleet, "Download COMTRADE")
    names = zipfile.ZipFile(download.value.path()).namelist()
    assert [name[-4:] for name in names] == [".cfg", ".dat"]


def test_waveforms_zoom_together_by_keyboard_and_by_mouse(fleet):
    follow(fleet, "Open event")
    voltages, currents = plot(fleet, "Phase voltages"), plot(fleet, "Residual currents")
    expect(currents.locator("canvas")).to_be_visible()
    voltages.press("+")
    assert currents.evaluate(SHOWN_SPAN) == pytest.approx(0.25, abs=0.001)
    voltages.dblclick()
    assert currents.evaluate(SHOWN_SPAN) == pytest.approx(0.5, abs=0.001)
    box = voltages.locator(".u-over").bounding_box()
    fleet.mouse.move(box["x"] + 0.2 * box["width"], box["y"] + 20)
    fleet.mouse.down()
    fleet.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 20, steps=3)
    fleet.mouse.up()
    assert currents.evaluate(SHOWN_SPAN) == pytest.approx(0.1, abs=0.005)


def test_an_alert_s_sentence_says_how_old_it_is(fleet):
    dated = "As of 2019-03-14 18:00, 6 h before the newest data: Patrol"
    expect(fleet.get_by_role("article")).to_contain_text(dated)


def test_a_single_point_gets_time_labels_to_the_minute(page, store, tmp_path):
    row = readings(SUBSTATION, Table.INSULATION, FAULTY, [START], resistance_ohm=500)
    store.write(Results(alerts=[alert()], readings=[row]))
    write_report(store, tmp_path / "report.html", "Sample")
    page.goto((tmp_path / "report.html").as_uri())
    follow(page, "Fleet")
    chart = plot(page, "Resistance to earth")
    expect(chart.locator("canvas")).to_be_visible()
    labels = chart.evaluate("element => plots.get(element).plot.axes[0]._values")
    assert {len(label) for label in labels} == {len("00:00")}


def test_no_page_overflows_a_telephone(fleet):
    fleet.set_viewport_size({"width": 360, "height": 700})
    for link in ("Fleet", SUBSTATION, FAULTY, "Earth fault", "Events", "Statistics"):
        follow(fleet, link)
        expect(heading(fleet)).to_be_visible()
        assert fleet.evaluate("document.documentElement.scrollWidth") == 360, link


def test_the_fleet_page_says_when_it_cannot_refresh_and_then_recovers(page, server):
    page.clock.install()
    page.goto(server)
    page.route(f"{server}/", lambda route: route.fulfill(body="Bad gateway"), times=1)
    page.clock.fast_forward(30_000)
    expect(page.get_by_role("alert")).to_contain_text("out of date")
    page.clock.fast_forward(30_000)
    expect(page.get_by_role("alert")).to_have_count(0)
    expect(plot(page, "Resistance to earth").locator("canvas")).to_be_visible()
