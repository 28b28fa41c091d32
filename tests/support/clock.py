from zoneinfo import ZoneInfo

from pitsentry.model.clock import parse_instant

ZONE = ZoneInfo("Asia/Shanghai")


def at(text):
    return parse_instant(text, ZONE)


class FakeClock:
    def __init__(self, start="2026-06-01 12:00"):
        self.now = at(start)

    def __call__(self):
        return self.now

    def advance(self, milliseconds):
        self.now += milliseconds
