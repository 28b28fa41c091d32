"""The Dash application."""

from dash import Dash, Input, Output, dcc, html
from flask import Flask

from pitsentry.dashboard.access import Web, current_user
from pitsentry.i18n import _


def mount(server: Flask, web: Web) -> None:
    """`server` is already guarded, and sees paths without the site's prefix. Links need it: use `web.url`."""
    app = Dash(
        __name__, server=server, routes_pathname_prefix="/", requests_pathname_prefix=web.url(), title="PitSentry"
    )
    app.layout = html.Main([dcc.Location(id="location"), html.Div(id="page")])

    @app.callback(Output("page", "children"), Input("location", "pathname"))
    def page(_path: str) -> object:
        return [html.H1(web.station.site.name), html.A(current_user().name or _("My account"), href=web.url("account"))]
