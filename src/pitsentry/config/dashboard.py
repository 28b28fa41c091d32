"""The [dashboard] table."""

import re
from ipaddress import ip_network
from typing import Annotated

from pydantic import AfterValidator, Field

from pitsentry.config.schema import Invalid, Table
from pitsentry.i18n import Msg
from pitsentry.model.schema import OneOrMore


def _host(text: str) -> str:
    if not re.fullmatch(r"[a-z0-9_.-]+|[0-9a-f]*(:[0-9a-f.]*){2,7}", text.lower()):
        raise Invalid(Msg('"{text}" is not a host name or IP address. Leave out http:// and the port.', text=text))
    return text.lower()


def _network(text: str) -> str:
    try:
        return str(ip_network(text, strict=False))
    except ValueError:
        raise Invalid(Msg('"{text}" is not an IP address or a range such as 172.18.0.0/16.', text=text)) from None


Host = Annotated[str, AfterValidator(_host)]


class DashboardSettings(Table):
    host: Host = "127.0.0.1"
    port: Annotated[int, Field(ge=1, le=65535)] = 8050
    allowed_hosts: Annotated[tuple[Host, ...], OneOrMore] = ()
    trusted_proxies: Annotated[tuple[Annotated[str, AfterValidator(_network)], ...], OneOrMore] = ()
