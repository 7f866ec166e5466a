"""Every page of a store in one HTML file, which needs no server and no network."""

import base64
import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from markupsafe import Markup

from dashboards.pages.download import comtrade_archive
from dashboards.pages.links import Fragments
from dashboards.pages.rendering import (
    POLICY,
    SCRIPTS,
    STYLES,
    Page,
    asset,
    render_document,
    render_page,
)
from dashboards.pages.views.alerts import alert_page, alerts_page
from dashboards.pages.views.event import INCIDENT_US, event_page
from dashboards.pages.views.events import events_page
from dashboards.pages.views.feeder import feeder_page
from dashboards.pages.views.fleet import fleet_page
from dashboards.pages.views.recordings import recordings_page
from dashboards.pages.views.statistics import statistics_page
from dashboards.pages.views.substation import substation_page
from dashboards.pages.views.survey import Survey, survey
from processors.alerts import URGENT_RULES, Rule
from processors.events import Event
from processors.site import BUS
from streams.analysis.report import RecordingReport
from streams.notifications.settings import time_zone
from streams.stores.store import EVERYTHING, Store

# What keeps a report to a few megabytes, whatever the store holds.
LISTED_EVENTS = 1000
EVENT_PAGES = 150
PLACE_PAGES = 120
ALERT_PAGES = 30
_WAVEFORM_POINTS = 20_000
_TREND_POINTS = 30_000
_POINTS_RANGE = (500, 8000)
_DOWNLOAD_BYTES = 1_000_000

_RAISED_BY_A_RECORDING = URGENT_RULES | {Rule.COIL_OFF_TUNE, Rule.STREAM_QUALITY}
"""The other alerts sum up a history, and so say more than any one event does."""


def write_report(
    store: Store,
    path: Path | str,
    title: str,
    notes: Sequence[str] = (),
    recordings: Sequence[RecordingReport] = (),
) -> None:
    """What matters most gets a page of its own; the rest is only listed. `notes` head each."""
    fleet = survey(store, as_of_us=survey(store).newest_us or 0)
    events = _by_concern(store, fleet)[:EVENT_PAGES]
    links = Fragments(_downloads(store, events))
    pages = {links.add(name, *names): page for (name, *names), page in _pages(store, fleet, events)}
    if recordings:
        pages[links.add("recordings")] = recordings_page(recordings)
    opening = _opening(fleet, events, recordings, links)
    points = _points(pages)
    rendered = [
        render_page(
            page,
            links,
            points=points[anchor],
            caption=title,
            notes=notes,
            anchor=anchor,
            role="opening" if f"#{anchor}" == opening else "held",
        )
        for anchor, page in pages.items()
    ]
    style, script = ("\n".join(map(asset, names)) for names in (STYLES, SCRIPTS))
    policy = (
        f"{POLICY}; form-action 'none'; style-src {_digest(style)}; script-src {_digest(script)}"
    )
    html = render_document(
        title, rendered, str(time_zone()), policy=policy, style=Markup(style), script=Markup(script)
    )
    Path(path).write_text(html, encoding="utf-8", errors="replace", newline="\n")


def _by_concern(store: Store, fleet: Survey) -> list[Event]:
    """Those that an active alert cites, then by verdict, then located faults, then the newest."""
    cited = {alert.event_id for standing in fleet.concerns for alert in standing.alerts}
    events = {event.id: event for event in store.events(limit=LISTED_EVENTS)}
    for event_id in cited - events.keys():
        if event_id and (event := store.event(event_id)):
            events[event_id] = event
    return sorted(
        events.values(),
        key=lambda e: (e.id in cited, e.verdict.concern, bool(e.feeder), e.start_us),
        reverse=True,
    )


def _downloads(store: Store, events: list[Event]) -> dict[str, str]:
    """COMTRADE files as data URLs, for as many of the first events as there is room for."""
    downloads, room = {}, _DOWNLOAD_BYTES
    for event in events:
        if waveform := store.waveform(event.id):
            encoded = base64.b64encode(comtrade_archive(store, event, waveform)).decode()
            if (room := room - len(encoded)) < 0:
                break
            downloads[event.id] = f"data:application/zip;base64,{encoded}"
    return downloads


def _pages(
    store: Store, fleet: Survey, events: list[Event]
) -> Iterator[tuple[tuple[str, ...], Page]]:
    as_of_us = fleet.newest_us or 0
    yield ("fleet",), fleet_page(store, as_of_us)
    yield ("alerts",), alerts_page(store, EVERYTHING)
    yield ("events",), events_page(store, EVERYTHING, LISTED_EVENTS)
    yield ("statistics",), statistics_page(store)
    for substation, feeder in _places(fleet, events)[:PLACE_PAGES]:
        if feeder == BUS and (page := substation_page(store, substation, "all", as_of_us)):
            yield ("substation", substation), page
        elif page := feeder_page(store, substation, feeder, "all", as_of_us):
            yield ("feeder", substation, feeder), page
    for alert in [alert for one in fleet.concerns for alert in one.alerts][:ALERT_PAGES]:
        yield ("alert", alert.id), alert_page(store, alert)
    for event in events:
        yield ("event", event.id), event_page(store, event, store.waveform(event.id))


def _places(fleet: Survey, events: list[Event]) -> list[tuple[str, str]]:
    """Substations and feeders: those with an alert, then those with an event, then the rest."""
    alerted = [(standing.substation, standing.feeder) for standing in fleet.concerns]
    eventful = [(event.substation, event.feeder or BUS) for event in events]
    places = []
    for substation, feeder in alerted + eventful:
        places += [(substation, feeder), (substation, BUS)]
    places += [(busbar.substation.id, BUS) for busbar in fleet.busbars]
    places += [(standing.substation, standing.feeder) for standing in fleet.feeders]
    return list(dict.fromkeys(places))


def _opening(
    fleet: Survey, events: list[Event], recordings: Sequence[RecordingReport], links: Fragments
) -> str | None:
    """A monitored fleet opens on its risks, one incident on its diagnosis, many on their list.

    An empty list of events would pass for a clean bill, so the recordings' verdicts stand in.
    """
    rules = {alert.rule for standing in fleet.concerns for alert in standing.alerts}
    only_incidents = recordings and all(one.duration_s * 1e6 < INCIDENT_US for one in recordings)
    if (fleet.monitored and not only_incidents) or rules - _RAISED_BY_A_RECORDING:
        return links.page("fleet")
    starts_us = [event.start_us for event in events]
    substations = {event.substation for event in events}
    if len(substations) == 1 and max(starts_us) - min(starts_us) < INCIDENT_US:
        return links.event(events[0].id)
    return links.page("recordings" if recordings and not events else "events")


def _points(pages: dict[str, Page]) -> dict[str, int]:
    """For each series on each page. Events come gravest first, and the gravest are drawn finest."""
    events = [anchor for anchor, page in pages.items() if page.name == "event"]
    shares = dict.fromkeys(pages, _TREND_POINTS // (len(pages) - len(events)))
    shares |= {anchor: _WAVEFORM_POINTS // rank for rank, anchor in enumerate(events, 1)}
    least, most = _POINTS_RANGE
    return {anchor: min(max(share, least), most) for anchor, share in shares.items()}


def _digest(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
