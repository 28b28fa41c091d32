from contextlib import closing
from typing import Annotated

import typer

from pitsentry.cli.common import AsJson, SiteFolder, print_json
from pitsentry.i18n import Msg, _
from pitsentry.model.errors import UserError


def verify(
    site: SiteFolder,
    readings: Annotated[
        str | None, typer.Option(metavar="NUMBER:DIGEST", help=_("The readings' head, as a daily report prints it."))
    ] = None,
    audit: Annotated[
        str | None, typer.Option(metavar="DIGEST", help=_("The audit log's head, as a daily report prints it."))
    ] = None,
    as_json: AsJson = False,
) -> None:
    from pitsentry.config.load import load_site
    from pitsentry.service.upkeep import verify as verifying
    from pitsentry.store.opening import look_at_database

    loaded = load_site(site)
    database, revision = look_at_database(site, loaded.database)  # opening the site might add to the records
    if revision is None:
        raise UserError(Msg("This site has no data yet."))
    with closing(database), database.read() as connection:
        verdict = verifying.verify(connection, loaded.zone, readings, audit)
    if as_json:
        heads = {"readings": verdict.reading_head or None, "audit": verdict.audit_head or None}
        faults = {"faults": [str(fault) for fault in verdict.faults], "fault_count": verdict.fault_count}
        print_json({"ok": not verdict.faults, **heads, **faults})
    else:
        for fault in verdict.faults:
            print(fault)
        if verdict.faults:
            print(_("The records have been altered or damaged. Faults found: {count}", count=verdict.fault_count))
        else:
            print(_("The readings and the audit log match their seals."))
        print(_("Head of the readings: {head}", head=verdict.reading_head or "—"))
        print(_("Head of the audit log: {head}", head=verdict.audit_head or "—"))
        if readings is None and not verdict.faults:
            print(_("To rule out a rewritten chain, give a daily report's heads with --readings and --audit."))
    if verdict.faults:
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command(help=_("Show whether the raw readings or the audit log have been altered."))(verify)
