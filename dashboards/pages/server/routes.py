"""What each address shows. These read the store, so they run on its thread."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import TypeVar

from aiohttp import web

from dashboards.pages.download import comtrade_archive
from dashboards.pages.links import Routes, place
from dashboards.pages.rendering import Page
from dashboards.pages.views.alerts import alert_page, alerts_page
from dashboards.pages.views.event import event_page
from dashboards.pages.views.events import events_page
from dashboards.pages.views.feeder import feeder_page
from dashboards.pages.views.fleet import fleet_page
from dashboards.pages.views.history import DEFAULT_PERIOD, PERIODS_S
from dashboards.pages.views.statistics import GROUPINGS, statistics_page
from dashboards.pages.views.substation import substation_page
from processors.site import BUS
from streams.stores.store import Selection, Store

Query = Mapping[str, str]
Answer = Callable[[Store, Query], Page | web.Response]
T = TypeVar("T")

_NO_EVENT = "There is no such event in this store. It may have been joined to another."


def fleet(store: Store, query: Query) -> Page:
    return fleet_page(store)


def substation(store: Store, query: Query) -> Page:
    name = _required(query, "substation")
    page = substation_page(store, name, _period(query))
    return found(page, f"There is no substation “{name}” in this store.")


def feeder(store: Store, query: Query) -> Page | web.Response:
    station, name = _required(query, "substation"), query.get("feeder") or BUS
    if name == BUS:  # an alert on the busbar links here like any other
        return web.Response(status=302, headers={"Location": place(Routes(), station) or "/"})
    page = feeder_page(store, station, name, _period(query))
    return found(page, f"There is no feeder “{name}” at “{station}” in this store.")


def alerts(store: Store, query: Query) -> Page:
    return alerts_page(store, _place(query))


def alert(store: Store, query: Query) -> Page:
    absent = "There is no such alert in this store. A new one may not have reached it yet."
    return alert_page(store, found(store.alert(query["id"]), absent))


def events(store: Store, query: Query) -> Page:
    until = query.get("until_us")
    if until and not (until.removeprefix("-").isdecimal() and len(until) <= 18):
        raise web.HTTPBadRequest(text="“until_us” must be microseconds since 1970.")
    return events_page(store, replace(_place(query), until_us=int(until) if until else None))


def event(store: Store, query: Query) -> Page:
    shown = found(store.event(query["id"]), _NO_EVENT)
    return event_page(store, shown, store.waveform(shown.id))


def comtrade(store: Store, query: Query) -> web.Response:
    shown = found(store.event(query["id"]), _NO_EVENT)
    waveform = found(store.waveform(shown.id), "No waveform is kept of this event.")
    return web.Response(
        body=comtrade_archive(store, shown, waveform),
        content_type="application/zip",
        headers={"Content-Disposition": f'attachment; filename="{shown.id}.zip"'},
    )


def statistics(store: Store, query: Query) -> Page:
    period = _one_of(PERIODS_S, query, "period", "all")
    by = _one_of(GROUPINGS, query, "by", "feeder")
    return statistics_page(store, query.get("substation") or None, period, by)


# Those that end in a slash are where Grafana's links end up when a row has no id.
ROUTES: dict[str, Answer] = {
    "/": fleet,
    "/substation": substation,
    "/feeder": feeder,
    "/alerts": alerts,
    "/alerts/": alerts,
    "/alerts/{id}": alert,
    "/events": events,
    "/events/": events,
    "/events/{id}": event,
    "/events/{id}/comtrade.zip": comtrade,
    "/statistics": statistics,
}


def found(thing: T | None, otherwise: str) -> T:
    if thing is None:
        raise web.HTTPNotFound(text=otherwise)
    return thing


def _place(query: Query) -> Selection:
    return Selection(substation=query.get("substation") or None, feeder=query.get("feeder") or None)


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
