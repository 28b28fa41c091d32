"""The overview for a screen on the wall: no menu, large type, and a sound."""

from pitsentry.dashboard.components.kit import box, card, link, live, tag, words
from pitsentry.dashboard.components.verdict import headline
from pitsentry.dashboard.figures.base import graph
from pitsentry.dashboard.figures.plan import plan_figure
from pitsentry.dashboard.pages.overview import nearest_limits, open_alarms, point_tiles
from pitsentry.dashboard.pages.works import stage_line
from pitsentry.dashboard.view import Screen, View, href
from pitsentry.i18n import _

_ALARMS = 6


def page(view: View) -> Screen:
    plan = plan_figure(view, dark=True)
    stages = live(
        "stages", [words("", stage_line(view, section)) for section in view.site.sections.values()], css="stages"
    )
    left = card(None, graph("plan", plan, "100%") if plan else point_tiles(view), stages, css="fill")
    right = box(
        "stack urgent",
        card(_("Open alarms"), open_alarms(view, _ALARMS), css="alarms"),
        card(None, nearest_limits(view), css="worst"),
    )
    tools = box(
        "tools",
        tag("Button", "button sound-blocked", _("The alarm sound is off. Click to turn it on"), data_sound="test"),
        tag("Button", "button sound-ready", _("Sound is on: test it"), data_sound="test"),
        tag("Button", "button sound-ringing", _("Silence for 10 minutes"), data_sound="hush"),
        tag("Button", "button sound-hushed", _("Silenced: sound it again"), data_sound="test"),
        tag("Button", "button roomy", _("Full screen"), data_fullscreen=""),
        link(_("Leave the wall screen"), href(), "button"),
    )
    return Screen(_("Wall screen"), tag("Main", "", headline(view), box("columns lead", left, right)), tools=tools)
