"""Cookies of one site. Browsers share cookies between ports, so each name carries a mark of the site's address."""

from typing import Literal
from zlib import crc32

from werkzeug import Request, Response

from pitsentry.model.clock import DAY, SECOND

Purpose = Literal["session", "browser", "wall", "language"]

LONGEST_LIFE = 400 * DAY  # browsers keep no cookie for longer


def _name(request: Request, purpose: Purpose) -> str:
    return f"pitsentry_{purpose}_{crc32(f'{request.host}{request.script_root}'.encode()):08x}"


def read(request: Request, purpose: Purpose) -> str:
    return request.cookies.get(_name(request, purpose), "")


def write(request: Request, response: Response, purpose: Purpose, value: str, life: int = LONGEST_LIFE) -> None:
    response.set_cookie(
        _name(request, purpose),
        value,
        max_age=life // SECOND,
        path=request.script_root or "/",
        secure=request.is_secure,
        httponly=True,
        samesite="Lax",
    )


def clear(request: Request, response: Response, purpose: Purpose) -> None:
    write(request, response, purpose, "", 0)
