"""What each form does. An action runs on the store's thread, and says which page shows it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self
from urllib.parse import parse_qs, quote, unquote

from aiohttp import web
from aiohttp.typedefs import Handler

from dashboards.pages.links import Routes
from dashboards.pages.rendering import Page
from dashboards.pages.server.access import SESSION_COOKIE
from dashboards.pages.server.logins import SESSION_S, Logins
from dashboards.pages.server.routes import Query, found
from processors.alerts import Rule
from processors.units import DAY_S
from streams.durations import parse_duration
from streams.operator import desk
from streams.stores.store import Store

_NAME_COOKIE = "zeroseq_name"
_OUR_OWN_PATH = re.compile(r"/(?!/)[!-\[\]-~]*")
"""A browser takes two slashes, or a slash and a backslash, for the start of another site."""


@dataclass(frozen=True)
class Form:
    fields: dict[str, list[str]]
    by: str | None
    """Who acts: the user of a login or a proxy, else the name typed now or last time."""

    @classmethod
    async def of(cls, request: web.Request, user: str | None = None) -> Self:
        fields = parse_qs((await request.read()).decode(errors="replace"))
        fields |= {name: [value] for name, value in request.match_info.items()}
        if user:
            fields.pop("by", None)
        return cls(fields, user or fields.get("by", [typed_name(request)])[0] or None)

    def __getitem__(self, name: str) -> str:
        return self.fields.get(name, [""])[0]

    def done(self, shown_at: str) -> web.Response:
        back = self["back"] if _OUR_OWN_PATH.fullmatch(self["back"]) else shown_at
        response = web.Response(status=303, headers={"Location": back})
        if name := self["by"]:
            response.set_cookie(
                _NAME_COOKIE, quote(name), max_age=DAY_S, httponly=True, samesite="Lax"
            )
        return response


def typed_name(request: web.Request) -> str:
    return unquote(request.cookies.get(_NAME_COOKIE, ""))


def acknowledge(store: Store, form: Form) -> str:
    for alert_id in _alert_ids(store, form):
        desk.acknowledge(store, alert_id, by=form.by, note=form["note"])
    return Routes().alert(form["id"])


def close(store: Store, form: Form) -> str:
    for alert_id in _alert_ids(store, form):
        desk.close(store, alert_id, form["outcome"], by=form.by, note=form["note"])
    return Routes().alert(form["id"])


def silence(store: Store, form: Form) -> str:
    desk.silence(
        store,
        form["substation"],
        parse_duration(form["for"]),
        feeder=form["feeder"] or None,
        rules=Rule if form["dangers"] else (),
        by=form.by,
        note=form["note"],
    )
    return Routes().page("alerts")


def end_silence(store: Store, form: Form) -> str:
    desk.end_silence(store, form["id"], by=form.by)
    return Routes().page("alerts")


Action = Callable[[Store, Form], str]
ACTIONS: dict[str, Action] = {
    "/alerts/{id}/ack": acknowledge,
    "/alerts/{id}/close": close,
    "/silences": silence,
    "/silences/{id}/end": end_silence,
}


def login_page(store: Store, query: Query) -> Page:
    return Page("login", "Log in", query.get("back", "/"))


def logging_in(logins: Logins) -> Handler:
    async def handle(request: web.Request) -> web.Response:
        form = await Form.of(request)
        token = logins.log_in(form["name"].strip(), form["password"], request.remote or "")
        response = form.done("/")
        response.set_cookie(
            SESSION_COOKIE,
            token,
            max_age=SESSION_S,
            httponly=True,
            samesite="Lax",
            secure=request.headers.get("Origin", "").startswith("https:"),
        )
        return response

    return handle


def logging_out(logins: Logins) -> Handler:
    async def handle(request: web.Request) -> web.Response:
        logins.log_out(request.cookies.get(SESSION_COOKIE, ""))
        response = (await Form.of(request)).done("/")
        response.del_cookie(SESSION_COOKIE)
        return response

    return handle


def _alert_ids(store: Store, form: Form) -> list[str]:
    """All are looked up first, so that a form is never half obeyed."""
    named = dict.fromkeys([form["id"], *form.fields.get("also", ())])
    return [found(store.alert(one), "There is no such alert in this store.").id for one in named]
