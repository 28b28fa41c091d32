"""pitsentry check"""

import typer

from pitsentry.cli.common import AsJson, SiteFolder, print_json, warn_if_not_in_force
from pitsentry.i18n import _
from pitsentry.model.clock import system_clock


def register(app: typer.Typer) -> None:
    app.command(help=_("Validate the site files, and hold the monitoring plan against the standards."))(check)


def check(folder: SiteFolder, as_json: AsJson = False) -> None:
    from pitsentry.config.load import SiteError, load_site
    from pitsentry.config.notes import site_notes

    try:
        site = load_site(folder)
    except SiteError as error:
        if not as_json:
            raise
        errors = [fault._asdict() | {"message": str(fault.message)} for fault in error.faults]
        print_json({"ok": False, "errors": errors, "notes": []})
        raise typer.Exit(1) from None
    warn_if_not_in_force(site)
    notes = site_notes(site, system_clock())
    if as_json:
        rows = [{"topic": note.topic, "message": str(note.text), "points": note.points} for note in notes]
        print_json({"ok": True, "errors": [], "notes": rows})
        return
    for note in notes:
        print(_("Note: {text}", text=note.text))
    print(
        _(
            "{name}: the site files are valid. Sections: {sections}; points: {points}; notes: {notes}.",
            name=site.name,
            sections=len(site.sections),
            points=len(site.points),
            notes=len(notes),
        )
    )
