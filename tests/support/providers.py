"""Stand-ins for the SMS and chat providers. Each checks signatures and enforces the provider's limits."""

import base64
import hashlib
import hmac
import json
import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, quote, urlsplit

from pitsentry.model.clock import DAY, HOUR, MINUTE, SECOND

SECRET = "stand-in-secret-0123"
TOKEN = "stand-in-token-4567"


def _mac(key, text):
    return hmac.new(key if isinstance(key, bytes) else key.encode(), text.encode(), hashlib.sha256).digest()


def _sha(data):
    return hashlib.sha256(data if isinstance(data, bytes) else data.encode()).hexdigest()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.query = dict(parse_qsl(urlsplit(self.path).query))
        provider = self.server.provider
        provider.requests += 1
        provider.open.wait()
        status, answer = provider.forced or provider.answer(self)
        data = (answer if isinstance(answer, str) else json.dumps(answer)).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    do_GET = do_POST

    def log_message(self, *_):
        pass

    def canonical(self, signed_headers):
        query = "&".join(f"{key}={quote(value, safe='-_.~')}" for key, value in sorted(self.query.items()))
        headers = "".join(f"{name}:{self.headers[name].strip()}\n" for name in signed_headers.split(";"))
        return f"POST\n{urlsplit(self.path).path}\n{query}\n{headers}\n{signed_headers}\n{_sha(self.body)}"

    def credentials(self):
        return dict(part.strip().split("=", 1) for part in self.headers["Authorization"].split(" ", 1)[1].split(","))


class Provider:
    """A webhook or a monitor. `forced` is a status and a body to answer with; clear `open` to make it hang."""

    kind, keys = "webhook", 'url = {{ env = "WEBHOOK_URL" }}\nsecret = {{ env = "PROVIDER_SECRET" }}'
    path = f"/hook/{TOKEN}"

    def __init__(self, clock):
        self.clock, self.accepted, self.requests, self.forced = clock, [], 0, None
        self._times, self.open = [], threading.Event()
        self.open.set()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.provider = self
        self.base_url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self.open.set()
        self._server.shutdown()
        self._server.server_close()

    @property
    def environment(self):
        return {"PROVIDER_SECRET": SECRET, f"{self.kind.upper()}_URL": self.base_url + self.path}

    def channel(self, keys=""):
        return f'\n[[channels]]\ntype = "{self.kind}"\n{self.keys.format(url=self.base_url)}\n{keys}\n'

    def accept(self, content, number=""):
        self.accepted.append(content)
        self._times.append((number, self.clock()))

    def count(self, period, number=""):
        return sum(to == number and self.clock() - time < period for to, time in self._times)

    def answer(self, request):
        if (
            request.body
            and request.headers["X-PitSentry-Signature"] != f"sha256={_mac(SECRET, request.body.decode()).hex()}"
        ):
            return 401, "bad signature"
        self.accept(json.loads(request.body or "null"))
        return 200, "thanks"


_SMS_KEYS = 'key_id = "id-1"\nkey_secret = {{ env = "PROVIDER_SECRET" }}\nbase_url = "{url}"\n'


class Aliyun(Provider):
    kind, keys = "aliyun_sms", _SMS_KEYS + 'sign_name = "基坑监测"\ntemplate = "SMS_1"'

    def answer(self, request):
        given, query, headers = request.credentials(), request.query, request.headers
        expected = _mac(SECRET, f"ACS3-HMAC-SHA256\n{_sha(request.canonical(given['SignedHeaders']))}").hex()
        must_sign = {"host", *(name.lower() for name in headers if name.lower().startswith("x-acs-"))}
        if given["Signature"] != expected or not must_sign <= set(given["SignedHeaders"].split(";")):
            return 400, {"Code": "SignatureDoesNotMatch"}
        if (headers["x-acs-action"], headers["x-acs-version"]) != ("SendSms", "2017-05-25"):
            return 404, {"Code": "InvalidAction.NotFound"}
        values, number = json.loads(query["TemplateParam"]), query["PhoneNumbers"]
        refusals = {
            "isv.TEMPLATE_MISSING_PARAMETERS": values.keys() != {"level", "site", "point", "detail", "time", "count"},
            "isv.PARAM_LENGTH_LIMIT": not all(1 <= len(value) <= 35 for value in values.values()),
            "isv.PARAM_NOT_SUPPORT_URL": any("://" in value for value in values.values()),
            "isv.MOBILE_NUMBER_ILLEGAL": not number.isdigit(),
            "isv.BUSINESS_LIMIT_CONTROL": self.count(DAY, number) >= 50,
        }
        if code := next((code for code, applies in refusals.items() if applies), None):
            return 200, {"Code": code}
        self.accept(" ".join(values.values()), number)
        return 200, {"Code": "OK", "BizId": "900619746936498440^0"}


class Tencent(Provider):
    kind = "tencent_sms"
    keys = _SMS_KEYS + 'app_id = "1400"\nsign_name = "基坑监测"\ntemplate = "77"\ndaily_limit = 10'

    def answer(self, request):
        given, body, stamp = request.credentials(), json.loads(request.body), request.headers["X-TC-Timestamp"]
        day = datetime.fromtimestamp(int(stamp), UTC).date().isoformat()
        key = _mac(_mac(_mac("TC3" + SECRET, day), "sms"), "tc3_request")
        signed = f"TC3-HMAC-SHA256\n{stamp}\n{day}/sms/tc3_request\n{_sha(request.canonical(given['SignedHeaders']))}"
        if given["Signature"] != _mac(key, signed).hex() or abs(int(stamp) * SECOND - self.clock()) > 5 * MINUTE:
            return 200, {"Response": {"Error": {"Code": "AuthFailure.SignatureFailure"}}}
        values, [number] = body["TemplateParamSet"], body["PhoneNumberSet"]
        refusals = {
            "FailedOperation.TemplateParamSetNotMatchApprovedTemplate": len(values) != 6,
            "InvalidParameterValue.TemplateParameterLengthLimit": any(len(value) > 6 for value in values),
            "InvalidParameterValue.IncorrectPhoneNumber": not number.startswith("+"),
            "LimitExceeded.PhoneNumberDailyLimit": self.count(DAY, number) >= 10,
        }
        code = next((code for code, applies in refusals.items() if applies), "Ok")
        if code == "Ok":
            self.accept(" ".join(values), number)
        return 200, {"Response": {"SendStatusSet": [{"Code": code, "SerialNo": "5000:1"}]}}


class Twilio(Provider):
    kind, keys = "twilio", _SMS_KEYS + 'sender = "+15005550006"'

    def answer(self, request):
        login = base64.b64encode(f"id-1:{SECRET}".encode()).decode()
        if request.headers["Authorization"] != f"Basic {login}" or not request.path.endswith("/id-1/Messages.json"):
            return 401, {"message": "Authenticate"}
        form = dict(parse_qsl(request.body.decode()))
        if len(form["Body"]) > 500 or "://" in form["Body"] or not form["To"].startswith("+"):
            return 400, {"message": "Not for a Chinese number"}
        self.accept(form["Body"], form["To"])
        return 201, {"sid": "SM1", "status": "queued"}


class WeCom(Provider):
    kind, keys, path = "wecom", 'url = {{ env = "WECOM_URL" }}', f"/cgi-bin/webhook/send?key={TOKEN}"

    def answer(self, request):
        text = json.loads(request.body)["text"]["content"]
        if request.query["key"] != TOKEN:
            return 200, {"errcode": 93000, "errmsg": f"invalid key {request.query['key']}"}
        if len(text.encode()) > 2048 or self.count(MINUTE) >= 20:
            return 200, {"errcode": 45009}
        self.accept(text)
        return 200, {"errcode": 0}


class DingTalk(Provider):
    kind, keys = "dingtalk", Provider.keys.replace("WEBHOOK", "DINGTALK")
    path, blocked_until = f"/robot/send?access_token={TOKEN}", 0

    def answer(self, request):
        stamp = request.query["timestamp"]
        signed = request.query["sign"] == base64.b64encode(_mac(SECRET, f"{stamp}\n{SECRET}")).decode()
        if not signed or request.query["access_token"] != TOKEN or abs(int(stamp) - self.clock()) > HOUR:
            return 200, {"errcode": 310000}
        if self.count(MINUTE) >= 20:
            self.blocked_until = self.clock() + 10 * MINUTE
        if self.clock() < self.blocked_until:
            return 200, {"errcode": 130101}
        self.accept(json.loads(request.body)["text"]["content"])
        return 200, {"errcode": 0}


class Feishu(Provider):
    kind, keys = "feishu", Provider.keys.replace("WEBHOOK", "FEISHU")

    def answer(self, request):
        body = json.loads(request.body)
        signed = body["sign"] == base64.b64encode(_mac(f"{body['timestamp']}\n{SECRET}", "")).decode()
        if not signed or abs(int(body["timestamp"]) * SECOND - self.clock()) > HOUR:
            return 200, {"code": 19021}
        if len(request.body) > 20_000 or self.count(MINUTE) >= 100 or self.count(SECOND) >= 5:
            return 200, {"code": 11232}
        self.accept(body["content"]["text"])
        return 200, {"code": 0}
