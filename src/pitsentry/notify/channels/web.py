"""Posting to a provider. HTTP 200 does not mean accepted: each channel reads the body."""

import ssl
from functools import cache
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

import httpx

from pitsentry.config.channels import is_web_address
from pitsentry.i18n import Msg
from pitsentry.model.clock import SECOND
from pitsentry.model.delivery import Outcome
from pitsentry.model.errors import UserError
from pitsentry.notify.channels.base import NotSent

JSON_TYPE = "application/json; charset=utf-8"


@cache
def _trust() -> ssl.SSLContext:
    return httpx.create_ssl_context()


def _is_near(host: str) -> bool:
    try:
        return ip_address(host).is_private
    except ValueError:
        return host == "localhost"


def request(method: str, url: str, timeout: int, **parts: Any) -> httpx.Response:
    """The office's proxy is used, except within its own network."""
    if not is_web_address(url):
        raise UserError(Msg("The secret does not hold a web address that starts with http:// or https://."))
    by_proxy = not _is_near(urlsplit(url).hostname or "")
    try:
        return httpx.request(method, url, timeout=timeout / SECOND, verify=_trust(), trust_env=by_proxy, **parts)
    except httpx.ReadTimeout:
        # It may have gone all the same, so a quick retry would repeat it.
        raise NotSent(Outcome.FAILED, "ReadTimeout", lasting=True) from None
    except httpx.TransportError as error:
        raise ConnectionError(str(error) or type(error).__name__) from None


def words(response: httpx.Response) -> str:
    return f"HTTP {response.status_code} {response.text[:4000]}"


def json_of(response: httpx.Response) -> dict[str, Any]:
    """Anything else is a gateway's error page, or a login page of the site's network."""
    try:
        body = response.json()
    except ValueError:
        body = None
    if not isinstance(body, dict):
        raise NotSent(Outcome.FAILED, words(response))
    return body
