"""The pages' scripts are several megabytes, and a phone on site has a weak signal."""

import gzip
from functools import lru_cache

from flask import request
from werkzeug import Response

from pitsentry.dashboard.access.guard import is_static
from pitsentry.dashboard.access.origin import is_from_this_pc

_TYPES = ("text/javascript", "text/css", "application/json")
_SMALLEST = 1400  # one packet


@lru_cache(maxsize=64)
def _packed_once(data: bytes) -> bytes:
    return gzip.compress(data, 6)


def compress(response: Response) -> Response:
    if response.mimetype not in _TYPES or "Content-Encoding" in response.headers:
        return response
    if is_static():
        response.direct_passthrough = False  # or the file goes straight to the server, unread
    elif response.is_streamed or response.direct_passthrough:
        return response
    response.vary.add("Accept-Encoding")
    if (
        len(data := response.get_data()) >= _SMALLEST
        and request.accept_encodings["gzip"]
        and not is_from_this_pc(request)
    ):
        response.set_data(_packed_once(data) if is_static() else gzip.compress(data, 1))
        response.content_encoding = "gzip"
    return response
