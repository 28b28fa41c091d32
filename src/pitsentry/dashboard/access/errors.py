"""Errors as JSON for programs, and as a page for people. Neither shows anything of the site."""

import logging

from flask import Flask, Response, jsonify, request
from werkzeug.exceptions import HTTPException, default_exceptions

from pitsentry.dashboard.access.context import NotAllowed
from pitsentry.dashboard.access.plain import plain_page
from pitsentry.i18n import Msg, _
from pitsentry.model.errors import UserError
from pitsentry.service.pipeline.intake import STORE_ERRORS

log = logging.getLogger(__name__)

_TITLES = {403: Msg("Not allowed"), 404: Msg("Page not found"), 500: Msg("Something went wrong")}
_EXPLANATIONS = {
    404: Msg("There is nothing at this address."),
    405: Msg("This address does not take that HTTP method."),
    413: Msg("The request is too large."),
    500: Msg("The program met a fault. The details are in data/pitsentry.log."),
    503: Msg("The database is not answering. Try again in a moment."),
}


def is_for_a_program() -> bool:
    return request.path.startswith(("/api/", "/_dash-"))


def _failure(status: int, text: str = "") -> Response:
    text = text or str(_EXPLANATIONS.get(status) or Msg("The request could not be understood."))
    if not is_for_a_program():
        title = _TITLES.get(status) or Msg("The request failed")
        return plain_page("message.html", str(title), status, text=text, link=_("Back to the dashboard"))
    response = jsonify(error=text)
    response.status_code = status
    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _http_error(error: HTTPException) -> Response:
    status = error.code or 500
    stock = default_exceptions.get(status, HTTPException).description  # which is in English only
    response = _failure(status, "" if error.description == stock else error.description or "")
    if allowed := dict(error.get_headers()).get("Allow"):
        response.headers["Allow"] = allowed
    return response


def _unexpected(error: Exception) -> Response:
    # The route and not the path, which may hold a signed link.
    if isinstance(error, STORE_ERRORS):
        log.error("Cannot answer %s: %s", request.url_rule, getattr(error, "orig", error))
        return _failure(503)
    log.error("Failed to answer %s", request.url_rule, exc_info=error)
    return _failure(500)


def handle_errors(server: Flask) -> None:
    server.register_error_handler(NotAllowed, lambda error: _failure(403, str(error)))
    server.register_error_handler(UserError, lambda error: _failure(400, str(error)))
    server.register_error_handler(HTTPException, _http_error)
    server.register_error_handler(Exception, _unexpected)
