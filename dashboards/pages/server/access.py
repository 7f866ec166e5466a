"""Who may read, and who may write. Whatever cannot be told for certain leaves a visitor reading."""

from collections.abc import Collection
from dataclasses import dataclass
from ipaddress import IPv4Network, IPv6Network
from urllib.parse import urlsplit

from aiohttp import web

from dashboards.pages.rendering import Visitor
from dashboards.pages.server.addresses import as_address, is_loopback
from dashboards.pages.server.logins import Logins

SESSION_COOKIE = "zeroseq_session"
_SIGNS_OF_A_PROXY = ("forwarded", "via", "x-forwarded-", "x-real-ip")


@dataclass(frozen=True, kw_only=True)
class Access:
    local_only: bool = True
    """The server listens on loopback."""
    hosts: Collection[str] = ()
    """Names that it is reached by, in lower case."""
    read_only: bool = False
    logins: Logins | None = None
    user_header: str | None = None
    proxies: Collection[IPv4Network | IPv6Network] = ()
    """Whose `user_header` is believed."""

    def check_host(self, request: web.Request) -> None:
        """A web site could otherwise read the pages by pointing its own name at this server."""
        if (self.local_only or self.hosts) and not self._is_our_host(request):
            raise web.HTTPForbidden(
                text="This server does not answer to that name. Start it with --allow-host NAME."
            )

    def visitor(self, request: web.Request) -> Visitor:
        if self.read_only:
            return Visitor(refusal="These pages are read-only.")
        if self.user_header:
            return self._behind_proxy(request, self.user_header)
        if self.logins:
            if name := self.logins.user(request.cookies.get(SESSION_COOKIE, "")):
                return Visitor(name=name, has_login=True)
            return Visitor(refusal="Log in to change anything.", has_login=True)
        if self.local_only and _is_direct(request):
            return Visitor()
        return Visitor(refusal="These pages are read-only from here, since they have no login.")

    def _behind_proxy(self, request: web.Request, header: str) -> Visitor:
        peer = as_address(request.remote or "")
        if not (peer and any(peer in network for network in self.proxies)):
            return Visitor(refusal="These pages are read-only, except through the trusted proxy.")
        if not self._is_our_host(request):
            return Visitor(refusal="These pages are read-only under this name: see --allow-host.")
        # Two values mean that the proxy added its own to the visitor's, and did not replace it.
        names = request.headers.getall(header, [])
        if len(names) != 1 or not names[0].strip() or not names[0].isprintable():
            return Visitor(refusal="These pages are read-only, since the proxy named no user.")
        return Visitor(name=names[0].strip())

    def _is_our_host(self, request: web.Request) -> bool:
        try:
            host = urlsplit(f"//{request.host}").hostname or ""
        except ValueError:
            return False
        # Only a name can be pointed elsewhere, so a shared server takes any bare address.
        by_address = not self.local_only and as_address(host) is not None
        return by_address or is_loopback(host) or host in self.hosts


def check_same_origin(request: web.Request) -> None:
    """A browser says which site sent a form, in headers that no page can set."""
    if site := request.headers.get("Sec-Fetch-Site"):
        ours = site == "same-origin"
    else:  # which browsers send only over HTTPS and to loopback
        ours = _origin_is_host(request)
    if not ours:
        raise web.HTTPForbidden(text="This form was not sent from these pages. Nothing changed.")


def _is_direct(request: web.Request) -> bool:
    """From this machine, and not through a proxy on it, whose visitors may be anyone.

    Some proxies add no header. They show in HTTP/1.0, in a host that is not loopback with a port,
    or in the origin that the browser gives.
    """
    host, _, port = request.host.rpartition(":")
    return (
        is_loopback(request.remote or "")
        and is_loopback(host.strip("[]"))
        and port.isdecimal()
        and request.version >= (1, 1)
        and not any(name.lower().startswith(_SIGNS_OF_A_PROXY) for name in request.headers)
        and ("Origin" not in request.headers or _origin_is_host(request))
    )


def _origin_is_host(request: web.Request) -> bool:
    return request.headers.get("Origin") in (f"http://{request.host}", f"https://{request.host}")
