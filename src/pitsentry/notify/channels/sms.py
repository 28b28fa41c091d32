"""SMS through Aliyun, Tencent Cloud and Twilio."""

import hmac
import re
import secrets
from collections.abc import Mapping
from datetime import UTC
from hashlib import sha256
from urllib.parse import quote, urlsplit

import orjson

from pitsentry.config.channels import AliyunChannel, TencentChannel, TwilioChannel
from pitsentry.i18n import _
from pitsentry.model.clock import SECOND, to_datetime
from pitsentry.model.delivery import Outcome
from pitsentry.model.limit import criterion_label
from pitsentry.notify.channels.base import Channel, NotSent
from pitsentry.notify.channels.web import JSON_TYPE, json_of, request, words
from pitsentry.notify.letter import Letter, clip

_ALIYUN_VARIABLE_LENGTH = 35
_TWILIO_LENGTH = 500
_OF_NO_POINT = ("patrol", "patrol_missed", "system")
_WEB_ADDRESS = re.compile(r"(https?://|www\.)\S*", re.IGNORECASE)
_NOT_IN_TEMPLATES = str.maketrans({"【": "(", "】": ")", "²": "2", "#": "", "★": "", "→": "-"})
# Refusals that concern one number or one text. Any other means that the channel is out of order.
_ALIYUN_REFUSALS = ("isv.MOBILE_", "isv.BUSINESS_LIMIT_CONTROL", "isv.PARAM_", "isv.BLACK_KEY")


def without_links(text: str) -> str:
    """Providers and carriers drop a message that has one."""
    return _WEB_ADDRESS.sub("", text)


def template_values(letter: Letter, longest: int) -> dict[str, str]:
    """The variables of the approved template, in order. Each takes the fullest wording that fits."""
    first = letter.lines[0]
    criterion, point = str(criterion_label(first.delivery.criterion)), next(iter(first.delivery.points), "")
    details = [first.text]
    if first.delivery.criterion in _OF_NO_POINT:
        point = criterion
    elif letter.figure:
        details = [f"{criterion} {letter.figure}", letter.figure.replace(" ", ""), criterion]
    elif first.delivery.criterion:
        details.append(criterion)
    marked = [first.label, *letter.marks]
    wordings = {
        "level": [" ".join(marked), "".join(marked), "".join(word[:2] for word in marked)],
        "site": [letter.site],
        "point": [point or _("whole site")],
        "detail": details,
        "time": [letter.when[5:], letter.when[11:]],
        "count": [str(max(len(letter.lines), len(letter.points)))],
    }
    values = {}
    for name, choices in wordings.items():
        plain = [without_links(choice).translate(_NOT_IN_TEMPLATES).strip() or "-" for choice in choices]
        values[name] = next((choice for choice in plain if len(choice) <= longest), clip(plain[-1], longest))
    return values


def _request_digest(query: str, headers: Mapping[str, str], body: bytes) -> tuple[str, str]:
    """The hash of the canonical request that both Chinese providers sign, and the names of the signed headers."""
    names = sorted(headers)
    lines = "".join(f"{name}:{headers[name]}\n" for name in names)
    canonical = "\n".join(["POST", "/", query, lines, ";".join(names), sha256(body).hexdigest()])
    return sha256(canonical.encode()).hexdigest(), ";".join(names)


def aliyun_authorization(key_id: str, secret: str, query: str, headers: Mapping[str, str]) -> str:
    digest, names = _request_digest(query, headers, b"")
    signature = hmac.digest(secret.encode(), f"ACS3-HMAC-SHA256\n{digest}".encode(), "sha256").hex()
    return f"ACS3-HMAC-SHA256 Credential={key_id},SignedHeaders={names},Signature={signature}"


def tencent_authorization(key_id: str, secret: str, host: str, service: str, seconds: int, body: bytes) -> str:
    digest, names = _request_digest("", {"content-type": JSON_TYPE, "host": host}, body)
    scope = f"{to_datetime(seconds * SECOND, UTC):%Y-%m-%d}/{service}/tc3_request"
    key = f"TC3{secret}".encode()
    for part in (*scope.split("/"), f"TC3-HMAC-SHA256\n{seconds}\n{scope}\n{digest}"):
        key = hmac.digest(key, part.encode(), "sha256")
    return f"TC3-HMAC-SHA256 Credential={key_id}/{scope}, SignedHeaders={names}, Signature={key.hex()}"


class Aliyun(Channel[AliyunChannel]):
    def send(self, address: str, letter: Letter) -> str:
        config = self.config
        parameters = {
            "OutId": letter.key,
            "PhoneNumbers": address.removeprefix("+86").removeprefix("+"),
            "SignName": config.sign_name,
            "TemplateCode": config.template,
            "TemplateParam": orjson.dumps(template_values(letter, _ALIYUN_VARIABLE_LENGTH)).decode(),
        }
        query = "&".join(f"{name}={quote(value, safe='')}" for name, value in sorted(parameters.items()))
        headers = {
            "host": urlsplit(config.base_url).netloc,
            "x-acs-action": "SendSms",
            "x-acs-content-sha256": sha256(b"").hexdigest(),
            "x-acs-date": f"{to_datetime(letter.time, UTC):%Y-%m-%dT%H:%M:%SZ}",
            "x-acs-signature-nonce": secrets.token_hex(16),
            "x-acs-version": "2017-05-25",
        }
        headers["authorization"] = aliyun_authorization(config.key_id, self.reveal(config.key_secret), query, headers)
        response = request("POST", f"{config.base_url}/?{query}", config.timeout, headers=headers)
        code = str(json_of(response).get("Code"))
        if code != "OK":
            outcome = Outcome.REFUSED if code.startswith(_ALIYUN_REFUSALS) else Outcome.FAILED
            raise NotSent(outcome, words(response), lasting=not (response.is_server_error or code.startswith("isp.")))
        return words(response)


class Tencent(Channel[TencentChannel]):
    def send(self, address: str, letter: Letter) -> str:
        config, seconds = self.config, letter.time // SECOND
        body = orjson.dumps(
            {
                "PhoneNumberSet": [address],
                "SmsSdkAppId": config.app_id,
                "SignName": config.sign_name,
                "TemplateId": config.template,
                "TemplateParamSet": list(template_values(letter, config.variable_length).values()),
            }
        )
        host, secret = urlsplit(config.base_url).netloc, self.reveal(config.key_secret)
        headers = {
            "Authorization": tencent_authorization(config.key_id, secret, host, "sms", seconds, body),
            "Content-Type": JSON_TYPE,
            "Host": host,
            "X-TC-Action": "SendSms",
            "X-TC-Region": config.region,
            "X-TC-Timestamp": str(seconds),
            "X-TC-Version": "2021-01-11",
        }
        response = request("POST", f"{config.base_url}/", config.timeout, content=body, headers=headers)
        result = json_of(response).get("Response") or {}
        codes = [str(status.get("Code")) for status in result.get("SendStatusSet") or ()]
        if codes != ["Ok"] or result.get("Error"):
            code = codes[0] if codes else str((result.get("Error") or {}).get("Code"))
            outcome = Outcome.REFUSED if "PhoneNumber" in code or "TemplateParam" in code else Outcome.FAILED
            passing = code.startswith(("InternalError", "LimitExceeded.PhoneNumberThirtySecond"))
            raise NotSent(outcome, words(response), lasting=not passing)
        return words(response)


class Twilio(Channel[TwilioChannel]):
    def send(self, address: str, letter: Letter) -> str:
        config = self.config
        url = f"{config.base_url}/2010-04-01/Accounts/{quote(config.key_id, safe='')}/Messages.json"
        text = without_links(letter.within(_TWILIO_LENGTH, call=False))
        form, login = (
            {"To": address, "From": config.sender, "Body": text},
            (config.key_id, self.reveal(config.key_secret)),
        )
        response = request("POST", url, config.timeout, data=form, auth=login)
        body = json_of(response)
        if not response.is_success or "sid" not in body or body.get("status") in ("failed", "undelivered"):
            outcome = Outcome.REFUSED if response.status_code <= 400 else Outcome.FAILED
            raise NotSent(outcome, words(response), lasting=response.status_code < 429)
        return f"HTTP {response.status_code} {body['sid']} {body.get('status')}"
