"""pitsentry init"""

import typer

from pitsentry.cli.common import SiteFolder
from pitsentry.i18n import _


def register(app: typer.Typer) -> None:
    app.command(help=_("Start a site: a commented site.toml and a points table to fill in."))(init)


def init(folder: SiteFolder) -> None:
    from pitsentry.config.template import start_site

    for path in start_site(folder):
        print(_("Created {path}", path=str(path)))
    print(
        _(
            'Next: set the sections in site.toml, fill in the points table, and run pitsentry check "{folder}"',
            folder=str(folder),
        )
    )
