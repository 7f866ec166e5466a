"""The pages in Chromium, both served and as a report."""

import shutil
import threading
import zipfile
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect, sync_playwright

from dashboards.pages.report import write_report
from processors.alerts import Rule
from processors.readings import Table
from processors.results import Results
from streams.stores import open_store
from tests.dashboards.pages.samples import FAULTY, MESSAGE, START, SUBSTATION, alert, readings

pytestmark = pytest.mark.service

NOTE = '<script>alert("birch")</script> lay on phase B & was cut'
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
    links = (SUBSTATION, FAULTY, "Earth fault", "Alerts", "Incipient fault", "Events", "Statistics")
    for link in ("Fleet", *links):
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


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_an_alert_is_acknowledged_closed_with_a_note_that_stays_text_and_counted(
    page, serving, own_copy
):
    arcing = alert(rule=Rule.RISING_ARCING, start_us=alert().start_us + 1)
    with closing(open_store(own_copy)) as store:
        store.write(Results(alerts=[arcing]))
    with serving(own_copy) as server:
        page.goto(server)
        press(page, "Acknowledge")
        expect(page.get_by_role("article")).to_contain_text("Acknowledged by")

        follow(page, "Close…")
        form = page.get_by_role("form", name="Close")
        form.get_by_label("Repaired").check()
        form.get_by_label("Note").fill(NOTE)
        form.get_by_label("Your name").fill("Åsa <b>")
        press(page, "Close alert")
        history = page.get_by_role("region", name="History")
        expect(history).to_contain_text(f"Closed as repaired by Åsa <b>{NOTE}")

        follow(page, "Alerts")
        expect(heading(page)).to_have_text("No active alerts")
        expect(page.get_by_role("row", name="Rising arcing")).to_contain_text(NOTE)

        follow(page, "Statistics")
        cells = page.get_by_role("row", name="Incipient fault").get_by_role("cell")
        assert cells.all_inner_texts()[:5] == ["1", "1", "0", "0", "100\N{NO-BREAK SPACE}%"]


def test_an_operator_logs_in_silences_a_feeder_and_ends_the_silence(page, serving, own_copy):
    with serving(own_copy, ZEROSEQ_PAGES_USERS="anna:a long: password") as server:
        page.goto(server)
        follow(page, FAULTY)
        expect(page.get_by_text("Silence this feeder")).to_have_count(0)
        follow(page, "Log in")
        page.get_by_label("Name").fill("anna")
        page.get_by_label("Password").fill("a long: password")
        press(page, "Log in")

        page.get_by_text("Silence this feeder").click()
        page.get_by_label("Note").fill(NOTE)
        press(page, "Silence")
        follow(page, "Fleet")
        banner = page.get_by_role("status").filter(has_text="is silenced until")
        expect(banner).to_contain_text(
            f"anna, for all but sustained faults and broken conductors. {NOTE}"
        )
        expect(page.get_by_role("article")).to_contain_text("Silenced")
        press(page, "End silence")
        expect(banner).to_have_count(0)
        expect(page.get_by_role("article")).not_to_contain_text("Silenced")


@contextmanager
def another_site(html):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.wfile.write(f"HTTP/1.0 200 OK\r\nContent-Type: text/html\r\n\r\n{html}".encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as site:
        threading.Thread(target=site.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield site.server_port
        finally:
            site.shutdown()


@pytest.mark.parametrize("other_host", ["localhost", "127.0.0.1"])
def test_a_form_on_another_site_or_port_changes_nothing(browser, serving, own_copy, other_host):
    with serving(own_copy) as server, closing(browser.new_page()) as page:
        form = f'<form method="post" action="{server}/alerts/{alert().id}/ack"><button>Win</button>'
        with another_site(form) as port:
            page.goto(f"http://{other_host}:{port}/")
        press(page, "Win")
        expect(page.get_by_role("main")).to_contain_text("not sent from these pages")
    with closing(open_store(own_copy)) as store:
        assert store.acts() == []


def test_a_chosen_zone_moves_the_times_and_the_charts_and_is_remembered(fleet):
    chart = plot(fleet, "Resistance to earth")
    expect(chart.locator("canvas")).to_be_visible()
    first_tick = "element => plots.get(element).plot.axes[0]._splits[0] % 3600"
    assert chart.evaluate(first_tick) == 0
    menu = fleet.get_by_role("combobox", name="Times in")
    menu.focus()
    menu.select_option("Australia/Adelaide")
    expect(fleet.get_by_role("article")).to_contain_text("As of 2019-03-15 04:30")
    assert chart.evaluate(first_tick) == 1800  # a whole hour there
    fleet.reload()
    follow(fleet, "Open event")
    expect(fleet.get_by_role("main")).to_contain_text("2019-03-15 06:30:00.000 Australia/Adelaide")
