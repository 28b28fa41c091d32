"""Group robots of WeCom, DingTalk and Feishu, and the plain webhook."""

import hmac
from base64 import b64encode
from typing import Any

import httpx
import orjson

from pitsentry.config.channels import RobotChannel
from pitsentry.model.clock import MINUTE, SECOND
from pitsentry.model.delivery import Outcome
from pitsentry.notify.channels.base import Channel, NotSent, Rate
from pitsentry.notify.channels.web import JSON_TYPE, json_of, request, words
from pitsentry.notify.letter import Letter, utf8_size

# Under the providers' 20 a minute, since DingTalk blocks a robot that passes it for ten minutes.
_SLOW = (Rate(18, MINUTE),)


def dingtalk_signature(secret: str, milliseconds: int) -> str:
    return b64encode(hmac.digest(secret.encode(), f"{milliseconds}\n{secret}".encode(), "sha256")).decode()


def feishu_signature(secret: str, seconds: int) -> str:
    return b64encode(hmac.digest(f"{seconds}\n{secret}".encode(), b"", "sha256")).decode()


def _text(letter: Letter, most_bytes: int) -> str:
    """The robots read <at> and <a> tags even in plain text."""
    return letter.within(most_bytes, lambda text: utf8_size(text) + 2 * text.count("<")).replace("<", "＜")


class _Robot(Channel[RobotChannel]):
    at_once = 1

    def _post(self, body: dict[str, Any], code_key: str, query: dict[str, str] | None = None) -> str:
        url = self.reveal(self.config.url)
        if query:
            url += f"{'&' if '?' in url else '?'}{httpx.QueryParams(query)}"
        headers = {"Content-Type": JSON_TYPE}
        response = request("POST", url, self.config.timeout, content=orjson.dumps(body), headers=headers)
        if json_of(response).get(code_key) != 0 or not response.is_success:
            raise NotSent(Outcome.FAILED, words(response), lasting=not response.is_server_error)
        return words(response)


class WeCom(_Robot):
    rates = _SLOW

    def send(self, address: str, letter: Letter) -> str:
        return self._post({"msgtype": "text", "text": {"content": _text(letter, 2048)}}, "errcode")


class DingTalk(_Robot):
    rates = _SLOW

    def send(self, address: str, letter: Letter) -> str:
        query = {}
        if self.config.secret is not None:
            sign = dingtalk_signature(self.reveal(self.config.secret), letter.time)
            query = {"timestamp": str(letter.time), "sign": sign}
        return self._post({"msgtype": "text", "text": {"content": _text(letter, 4000)}}, "errcode", query)


class Feishu(_Robot):
    rates = (Rate(90, MINUTE), Rate(4, SECOND))

    def send(self, address: str, letter: Letter) -> str:
        # Its 20 KB are for the whole request, and escapes may double the text.
        body: dict[str, Any] = {"msg_type": "text", "content": {"text": _text(letter, 9000)}}
        if self.config.secret is not None:
            seconds = letter.time // SECOND
            body |= {"timestamp": str(seconds), "sign": feishu_signature(self.reveal(self.config.secret), seconds)}
        return self._post(body, "code")


class Webhook(Channel[RobotChannel]):
    at_once = 1

    def send(self, address: str, letter: Letter) -> str:
        items = [
            {
                "kind": line.delivery.kind.value,
                "level": line.delivery.level.key,
                "alarms": line.delivery.alarm_ids,
                "points": line.delivery.points,
                "late": line.delivery.late,
                "text": line.text,
            }
            for line in letter.lines
        ]
        message = {"id": letter.key, "site": letter.site, "subject": letter.subject, "text": letter.text()}
        body = orjson.dumps(message | {"link": letter.link or None, "items": items})
        headers = {"Content-Type": JSON_TYPE}
        if self.config.secret is not None:
            digest = hmac.digest(self.reveal(self.config.secret).encode(), body, "sha256")
            headers["X-PitSentry-Signature"] = f"sha256={digest.hex()}"
        response = request("POST", self.reveal(self.config.url), self.config.timeout, content=body, headers=headers)
        if not response.is_success or _reports_an_error(response):
            raise NotSent(Outcome.FAILED, words(response), lasting=not response.is_server_error)
        return words(response)


def _reports_an_error(response: httpx.Response) -> bool:
    try:
        body = json_of(response)
    except NotSent:
        return False
    return body.get("ok") is False or body.get("success") is False or body.get("errcode") not in (None, 0, "0")
