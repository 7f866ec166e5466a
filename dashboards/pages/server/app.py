"""The application: routes joined to the store, behind the checks that every request passes."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler

from dashboards.pages.links import Routes
from dashboards.pages.rendering import (
    POLICY,
    SCRIPTS,
    STYLES,
    Page,
    asset,
    render_document,
    render_page,
)
from dashboards.pages.server import forms
from dashboards.pages.server.access import Access, check_same_origin
from dashboards.pages.server.routes import ROUTES, Answer
from streams.durations import DurationError
from streams.errors import StoreError
from streams.operator.desk import OperatorError
from streams.stores import open_store
from streams.stores.store import Store

logger = logging.getLogger(__name__)
T = TypeVar("T")

_SCRIPTS = (*SCRIPTS, "refresh.js")
_WAVEFORM_POINTS = 16_000
_TREND_POINTS = 3000
_LARGEST_FORM_BYTES = 64 * 1024
_HEADERS = {
    "Content-Security-Policy": f"{POLICY}; form-action 'self'; script-src 'self'; "
    "style-src 'self'; connect-src 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",  # with none at all, a form's origin reads "null"
    "Cache-Control": "private, no-cache",
}


def create_app(
    location: str, access: Access | None = None, timezone: str = "UTC"
) -> web.Application:
    """Over the store at that location, which must exist."""
    server = _Server(location, access or Access(), timezone)
    app = web.Application(middlewares=[server.guard], client_max_size=_LARGEST_FORM_BYTES)
    app.cleanup_ctx.append(server.lifetime)
    app.on_response_prepare.append(_add_headers)
    for path, answer in ROUTES.items():
        app.router.add_get(path, server.showing(answer))
    for path, action in forms.ACTIONS.items():
        app.router.add_post(path, server.doing(action))
    if logins := server.access.logins:
        app.router.add_get("/login", server.showing(forms.login_page))
        app.router.add_post("/login", forms.logging_in(logins))
        app.router.add_post("/logout", forms.logging_out(logins))
    app.router.add_get("/health", server.health)
    app.router.add_get("/static/{name}", _static)
    return app


class _Server:
    """Keeps the store on one thread: off the event loop, and where SQLite wants it."""

    def __init__(self, location: str, access: Access, timezone: str) -> None:
        self.access = access
        self._timezone = timezone
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="store")
        self._store = self._thread.submit(open_store, location, create=False).result()

    async def lifetime(self, app: web.Application) -> AsyncIterator[None]:
        yield
        await asyncio.wrap_future(self._thread.submit(self._store.close))
        self._thread.shutdown()

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Whatever is refused or goes wrong, the answer is a page in words."""
        try:
            self.access.check_host(request)
            if request.method not in ("GET", "HEAD"):
                check_same_origin(request)
            return await handler(request)
        except web.HTTPError as error:
            unworded = error.text in (None, f"{error.status}: {error.reason}")
            text = "There is no page at this address." if unworded else str(error.text)
            status, title = error.status, error.reason.capitalize()
        except StoreError as error:
            logger.warning("%s", error)
            status, title, text = 503, "The store does not answer", f"{error}. Try again later."
        except (OperatorError, DurationError) as error:
            status, title, text = 400, "That cannot be done", f"Go back and correct it: {error}."
        except Exception:
            logger.exception("cannot answer %s", request.path)
            status, title, text = 500, "This page failed", "The server's log has the details."
        return self._html(request, Page("problem", title, text), status)

    def showing(self, answer: Answer) -> Handler:
        async def handle(request: web.Request) -> web.Response:
            def respond(store: Store) -> web.Response:
                found = answer(store, {**request.query, **request.match_info})
                return self._html(request, found) if isinstance(found, Page) else found

            return await self._with_store(respond)

        return handle

    def doing(self, action: forms.Action) -> Handler:
        async def handle(request: web.Request) -> web.Response:
            visitor = self.access.visitor(request)
            if visitor.refusal:
                raise web.HTTPForbidden(text=f"{visitor.refusal} Nothing changed.")
            form = await forms.Form.of(request, visitor.name)
            return form.done(await self._with_store(lambda store: action(store, form)))

        return handle

    async def health(self, request: web.Request) -> web.Response:
        try:
            await self._with_store(lambda store: store.substations())
        except StoreError as error:
            return web.json_response({"status": "unavailable", "reason": str(error)}, status=503)
        return web.json_response({"status": "ok"})

    async def _with_store(self, job: Callable[[Store], T]) -> T:
        def run() -> T:
            self._store.identity()  # follows a file that has been made anew
            return job(self._store)

        return await asyncio.wrap_future(self._thread.submit(run))

    def _html(self, request: web.Request, page: Page, status: int = 200) -> web.Response:
        visitor = replace(
            self.access.visitor(request),
            at=request.raw_path if status == 200 else "/",
            typed_name=forms.typed_name(request),
        )
        points = _WAVEFORM_POINTS if page.name == "event" else _TREND_POINTS
        body = render_page(page, Routes(), points=points, visitor=visitor)
        html = render_document(page.title, [body], self._timezone, styles=STYLES, scripts=_SCRIPTS)
        return web.Response(
            body=html.encode(errors="replace"),
            status=status,
            content_type="text/html",
            charset="utf-8",
        )


async def _static(request: web.Request) -> web.Response:
    name = request.match_info["name"]
    if name not in (*STYLES, *_SCRIPTS):
        raise web.HTTPNotFound
    content_type = "text/css" if name in STYLES else "text/javascript"
    return web.Response(text=asset(name), content_type=content_type)


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
