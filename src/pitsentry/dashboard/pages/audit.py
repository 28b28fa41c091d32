"""Who did what, when and why."""

from sqlalchemy import func, or_

from pitsentry.dashboard.access import Role, require
from pitsentry.dashboard.components import forms
from pitsentry.dashboard.components.kit import card, hint, link, live, page_start, pager, table
from pitsentry.dashboard.view import Screen, View, href
from pitsentry.i18n import _
from pitsentry.store import listings
from pitsentry.store.tables.records import audit

_ROWS = 100


def page(view: View) -> Screen:
    require(Role.ENGINEER)  # it names accounts and addresses, which a wall screen has no need of
    sought = view.asked("q").strip().lower()
    searched = (audit.c.by, audit.c.subject, audit.c.reason)
    conditions = [or_(*(func.lower(one).contains(sought, autoescape=True) for one in searched))] if sought else []
    found = listings.audit_page(view.connection, conditions, page_start(view, _ROWS), _ROWS + 1)
    rows = [
        [
            view.when(one.time),
            one.by or "PitSentry",
            link(one.subject, href("alarm", id=one.alarm_id)) if one.alarm_id else one.subject,
            one.text,
            one.reason,
        ]
        for one in found[:_ROWS]
    ]
    headings = [_("Time recorded"), _("Entered by"), _("Concerning"), _("What was done"), _("Reason given")]
    body = card(None, live("audit", table(headings, rows, _("Nothing to show")), pager(view, len(found) > _ROWS)))
    lead = hint(_("Entries are only ever added."))
    return Screen(_("Audit log"), body, lead, forms.search(view, _("Name, point or reason")))
