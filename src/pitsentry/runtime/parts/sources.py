"""Listening to brokers and polling devices."""

from pitsentry.runtime.running import Running
from pitsentry.service.sources import Sources


def attach(run: Running) -> None:
    sources = Sources(run.station, run.intake)
    run.on_stop(sources.stop)
    run.health.add("sources", sources.not_listening)
    sources.follow_site()
    run.on_reload(sources.follow_site)
    run.every(3, "sources", sources.review)
