"""The rules that turn on the passing of time."""

from pitsentry.runtime.running import Running
from pitsentry.service.alarm_actions import review_answered
from pitsentry.service.loading import review_loading
from pitsentry.service.outlook import renew_outlooks
from pitsentry.service.pipeline.ingestion import judge_interrupted_rounds, judge_waiting_rounds
from pitsentry.service.silence import check_silence, check_stuck, note_running


def attach(run: Running) -> None:
    station = run.station
    judge_interrupted_rounds(station)
    station.patient = True
    run.every(1, "waiting rounds", lambda: judge_waiting_rounds(station))
    run.every(5, "answered alarms", lambda: review_answered(station))
    run.every(30, "heartbeat", lambda: note_running(station))
    run.every(30, "silence", lambda: check_silence(station, run.started))
    run.every(60, "loading", lambda: review_loading(station))
    run.every(30, "forecasts", lambda: renew_outlooks(station))
    run.every(600, "stuck sensors", lambda: check_stuck(station))
