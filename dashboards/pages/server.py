"""The web server of `zeroseq serve`. It only reads."""

import asyncio
import errno
import ipaddress
import logging
import socket
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from dashboards.pages.rendering import POLICY, STYLES, asset
from dashboards.pages.routes import ROUTES, SERVED_SCRIPTS, Query, problem
from processors.errors import ZeroseqError
from streams.errors import StoreError
from streams.stores import open_store
from streams.stores.store import Store

logger = logging.getLogger(__name__)
T = TypeVar("T")

_HEADERS = {
    "Content-Security-Policy": f"{POLICY}; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


class ListenError(ZeroseqError):
    """The pages cannot be served at that address."""


class _Reader:
    """Keeps the store on one thread: off the event loop, and where SQLite wants it."""

    def __init__(self, location: str) -> None:
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="store")
        self._store = self._thread.submit(open_store, location, create=False).result()

    async def read(self, job: Callable[[Store], T]) -> T:
        return await asyncio.wrap_future(self._thread.submit(job, self._store))

    async def lifetime(self, app: web.Application) -> AsyncIterator[None]:
        yield
        await self.read(lambda store: store.close())
        self._thread.shutdown()


def listen(host: str, port: int) -> socket.socket:
    try:
        family, *_ = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        return socket.create_server((host, port), family=family)
    except (OSError, UnicodeError) as error:
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
            raise ListenError(f"port {port} is in use; choose another with --port") from None
        cause = getattr(error, "strerror", None) or "not a host name"
        raise ListenError(f"cannot listen on {host}, port {port}: {cause}") from None


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")


def create_app(location: str, *, local_only: bool = True) -> web.Application:
    """Over the store at that location, which must exist."""
    reader = _Reader(location)
    middlewares: list[Middleware] = [_explain, _local_names_only] if local_only else [_explain]
    app = web.Application(middlewares=middlewares)
    app.cleanup_ctx.append(reader.lifetime)
    app.on_response_prepare.append(_add_headers)
    for path, answer in ROUTES.items():
        app.router.add_get(path, _handler(reader, answer))
    app.router.add_get("/health", _health(reader))
    app.router.add_get("/static/{name}", _static)
    return app


def _handler(reader: _Reader, answer: Callable[[Store, Query], web.Response]) -> Handler:
    async def handle(request: web.Request) -> web.Response:
        query = {**request.query, **request.match_info}
        return await reader.read(lambda store: answer(store, query))

    return handle


def _health(reader: _Reader) -> Handler:
    async def handle(request: web.Request) -> web.Response:
        try:
            await reader.read(lambda store: store.substations())
        except StoreError as error:
            return web.json_response({"status": "unavailable", "reason": str(error)}, status=503)
        return web.json_response({"status": "ok"})

    return handle


async def _static(request: web.Request) -> web.Response:
    name = request.match_info["name"]
    if name not in (*STYLES, *SERVED_SCRIPTS):
        raise web.HTTPNotFound
    content_type = "text/css" if name in STYLES else "text/javascript"
    return web.Response(text=asset(name), content_type=content_type)


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


@web.middleware
async def _local_names_only(request: web.Request, handler: Handler) -> web.StreamResponse:
    """With no login, a web site could otherwise read the pages by pointing its name at loopback."""
    try:
        host = request.url.host or ""
    except ValueError:
        host = ""
    if not is_loopback(host):
        raise web.HTTPForbidden(
            text="This server answers only to localhost. Start it with --host to share it."
        )
    return await handler(request)


@web.middleware
async def _explain(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Whatever goes wrong, the answer is a page in words."""
    try:
        return await handler(request)
    except web.HTTPError as error:
        unworded = error.text in (None, f"{error.status}: {error.reason}")
        text = "There is no page at this address." if unworded else str(error.text)
        return problem(error.status, error.reason.capitalize(), text)
    except StoreError as error:
        logger.warning("%s", error)
        return problem(503, "The store does not answer", f"{error}. Reload when it is back.")
    except Exception:
        logger.exception("cannot show %s", request.path)
        return problem(500, "This page failed", "The server's log has the details.")
