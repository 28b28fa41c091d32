"""Sending messages."""

from pitsentry.i18n import Msg
from pitsentry.runtime.running import Running
from pitsentry.service.messaging import Messenger
from pitsentry.service.patrols import check_patrols


def attach(run: Running) -> None:
    station = run.station
    messenger = Messenger(station)
    messenger.start()
    run.on_stop(messenger.stop)
    run.health.add("sender", lambda: None if messenger.alive else Msg("The sender has stopped."))
    run.every(60, "patrols", lambda: check_patrols(station))
