"""What each address answers. These read the store, so they run on its thread."""

import time
from collections.abc import Callable, Collection, Mapping
from typing import TypeVar

from aiohttp import web

from dashboards.pages.download import comtrade_archive
from dashboards.pages.links import Routes, place
from dashboards.pages.rendering import SCRIPTS, STYLES, Page, render_document, render_page
from dashboards.pages.views.event import event_page
from dashboards.pages.views.events import events_page
from dashboards.pages.views.feeder import feeder_page
from dashboards.pages.views.fleet import fleet_page
from dashboards.pages.views.history import DEFAULT_PERIOD, PERIODS_S
from dashboards.pages.views.statistics import GROUPINGS, statistics_page
from dashboards.pages.views.substation import substation_page
from processors.site import BUS
from streams.stores.store import Selection, Store

SERVED_SCRIPTS = (*SCRIPTS, "refresh.js")
_WAVEFORM_POINTS = 16_000
_TREND_POINTS = 3000

Query = Mapping[str, str]
T = TypeVar("T")


def fleet(store: Store, query: Query) -> web.Response:
    return _html(fleet_page(store))


def substation(store: Store, query: Query) -> web.Response:
    name = _required(query, "substation")
    page = substation_page(store, name, _period(query))
    return _html(_found(page, f"There is no substation “{name}” in this store."))


def feeder(store: Store, query: Query) -> web.Response:
    station, name = _required(query, "substation"), query.get("feeder") or BUS
    if name == BUS:  # an alert on the busbar links here like any other
        return web.Response(status=302, headers={"Location": place(Routes(), station) or "/"})
    page = feeder_page(store, station, name, _period(query))
    return _html(_found(page, f"There is no feeder “{name}” at “{station}” in this store."))


def events(store: Store, query: Query) -> web.Response:
    until = query.get("until_us")
    if until and not (until.removeprefix("-").isdecimal() and len(until) <= 18):
        raise web.HTTPBadRequest(text="“until_us” must be microseconds since 1970.")
    selection = Selection(
        substation=query.get("substation") or None,
        feeder=query.get("feeder") or None,
        until_us=int(until) if until else None,
    )
    return _html(events_page(store, selection))


def event(store: Store, query: Query) -> web.Response:
    found = _found(store.event(query["id"]), "There is no such event in this store.")
    return _html(event_page(store, found, store.waveform(found.id)), points=_WAVEFORM_POINTS)


def comtrade(store: Store, query: Query) -> web.Response:
    found = _found(store.event(query["id"]), "There is no such event in this store.")
    waveform = _found(store.waveform(found.id), "No waveform is kept of this event.")
    return web.Response(
        body=comtrade_archive(store, found, waveform),
        content_type="application/zip",
        headers={"Content-Disposition": f'attachment; filename="{found.id}.zip"'},
    )


def statistics(store: Store, query: Query) -> web.Response:
    period = _one_of(PERIODS_S, query, "period", "all")
    by = _one_of(GROUPINGS, query, "by", "feeder")
    return _html(statistics_page(store, query.get("substation") or None, period, by))


ROUTES: dict[str, Callable[[Store, Query], web.Response]] = {
    "/": fleet,
    "/substation": substation,
    "/feeder": feeder,
    "/events": events,
    "/events/": events,  # where the link of an alert with no event ends up
    "/events/{id}": event,
    "/events/{id}/comtrade.zip": comtrade,
    "/statistics": statistics,
}


def problem(status: int, title: str, explanation: str) -> web.Response:
    return _html(Page("problem", title, explanation), status)


def _html(page: Page, status: int = 200, points: int = _TREND_POINTS) -> web.Response:
    body = render_page(page, Routes(), points=points, now_us=time.time_ns() // 1000)
    html = render_document(page.title, [body], styles=STYLES, scripts=SERVED_SCRIPTS)
    return web.Response(text=html, status=status, content_type="text/html")


def _found(thing: T | None, otherwise: str) -> T:
    if thing is None:
        raise web.HTTPNotFound(text=otherwise)
    return thing


def _required(query: Query, name: str) -> str:
    if not query.get(name):
        raise web.HTTPBadRequest(text=f"The address lacks “{name}=”.")
    return query[name]


def _period(query: Query) -> str:
    return _one_of(PERIODS_S, query, "period", DEFAULT_PERIOD)


def _one_of(choices: Collection[str], query: Query, name: str, default: str) -> str:
    choice = query.get(name) or default
    if choice not in choices:
        raise web.HTTPBadRequest(text=f"“{name}” must be one of {', '.join(choices)}.")
    return choice
