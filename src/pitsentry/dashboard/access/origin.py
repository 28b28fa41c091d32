"""Where a request comes from: this PC, a proxy, or another web site."""

from collections.abc import Sequence
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from urllib.parse import urlsplit
from wsgiref.types import WSGIEnvironment

from werkzeug import Request

from pitsentry.config.site import Site

_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "X-Real-IP", "Via")


def _address(text: str) -> IPv4Address | IPv6Address | None:
    try:
        address = ip_address(text.strip())
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def is_loopback(host: str) -> bool:
    address = _address(host)
    return host.lower() == "localhost" if address is None else address.is_loopback


def _authority(url: str) -> tuple[str, int | None]:
    """The host and port. The scheme is left out, as a proxy may have turned HTTPS into HTTP."""
    try:
        parts = urlsplit(url)
        return parts.hostname or "", None if parts.port in (80, 443) else parts.port
    except ValueError:
        return "", None


def _public(site: Site) -> list[tuple[str, int | None]]:
    return [_authority(site.notify.public_url)] if site.notify.public_url else []


def follow_proxy(environ: WSGIEnvironment, proxies: Sequence[str]) -> None:
    """Take the caller's address and scheme from a trusted proxy's headers."""

    def is_trusted() -> bool:
        peer = _address(environ.get("REMOTE_ADDR", ""))
        return peer is not None and any(peer in ip_network(network) for network in proxies)

    if is_trusted() and environ.get("HTTP_X_FORWARDED_PROTO") == "https":
        environ["wsgi.url_scheme"] = "https"
    hops = environ.get("HTTP_X_FORWARDED_FOR", "").split(",")
    while hops and is_trusted() and (hop := _address(hops.pop())):
        environ["REMOTE_ADDR"] = str(hop)


def is_from_this_pc(request: Request) -> bool:
    """The Host matters too: another site's page can reach loopback under a name of its own (DNS rebinding)."""
    return (
        is_loopback(request.remote_addr or "")
        and is_loopback(_authority(f"//{request.host}")[0])
        and not any(header in request.headers for header in _PROXY_HEADERS)
    )


def has_allowed_host(request: Request, site: Site) -> bool:
    host, allowed = _authority(f"//{request.host}")[0], site.dashboard.allowed_hosts
    return not allowed or is_loopback(host) or host in (*allowed, *(name for name, _ in _public(site)))


def is_same_origin(request: Request, site: Site) -> bool | None:
    """Whether one of our own pages sent it. None if it does not say, as a browser's POST always does."""
    if fetch_site := request.headers.get("Sec-Fetch-Site"):  # sent only over HTTPS and to loopback
        return fetch_site in ("same-origin", "none")
    if source := request.headers.get("Origin") or request.headers.get("Referer"):
        sender = _authority(source)
        return bool(sender[0]) and sender in (_authority(f"//{request.host}"), *_public(site))
    return None
