"""Where the server listens, and what kind of address a request names."""

import errno
import socket
from ipaddress import IPv4Address, IPv6Address, ip_address

from processors.errors import ZeroseqError


class ServeError(ZeroseqError):
    """The pages cannot be served as asked."""


def listen(host: str, port: int) -> socket.socket:
    try:
        family, *_ = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        return socket.create_server((host, port), family=family)
    except (OSError, UnicodeError) as error:
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
            raise ServeError(f"port {port} is in use; choose another with --port") from None
        cause = getattr(error, "strerror", None) or "not a host name"
        raise ServeError(f"cannot listen on {host}, port {port}: {cause}") from None


def as_address(host: str) -> IPv4Address | IPv6Address | None:
    """None for a name."""
    try:
        return ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    if address := as_address(host):
        return address.is_loopback
    return host == "localhost" or host.endswith(".localhost")
