"""A GSM modem on a pseudo-terminal. What it is given is read by a decoder that is not ours."""

import io
import os
import re
import select
import threading
from collections import defaultdict

import pytest
from smspdudecoder.fields import SMSSubmit


class Modem:
    """`messages` holds each whole message's number and text. `error` is what it answers a PDU with, if set."""

    def __init__(self):
        tty = pytest.importorskip("tty")
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self.messages, self.parts, self.error, self.pdu_mode = [], 0, None, False
        self.expected = None  # octets, while it stands at the prompt
        self._partial, self._closed = defaultdict(dict), False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def channel(self, keys=""):
        return f'\n[[channels]]\ntype = "modem"\nserial = "{os.ttyname(self._theirs)}"\n{keys}\n'

    def close(self):
        self._closed = True
        self._thread.join()
        os.close(self._ours)
        os.close(self._theirs)

    def _serve(self):
        line = b""
        while not self._closed:
            if select.select([self._ours], [], [], 0.02)[0]:
                data = os.read(self._ours, 1024)
                os.write(self._ours, data)  # the echo
                for octet in data:
                    line = self._take(line, bytes([octet]))

    def _take(self, line, character):
        if character == b"\x1b":
            self.expected = None
        elif character == b"\x1a" and self.expected is not None:
            self._say(self._submit(line.decode()))
        elif character == b"\r" and self.expected is None:
            self._command(line.decode())
        else:
            return line + character
        return b""

    def _say(self, text):
        os.write(self._ours, f'\r\n+CMTI: "SM",1\r\n\r\n{text}'.encode())

    def _command(self, line):
        self.pdu_mode |= line == "AT+CMGF=0"
        if (match := re.fullmatch(r"AT\+CMGS=(\d+)", line)) and self.pdu_mode:
            self.expected = int(match[1])
            self._say("> ")
        else:
            self._say("OK\r\n" if line in ("AT", "AT+CMGF=0") else "ERROR\r\n")

    def _submit(self, pdu):
        expected, self.expected = self.expected, None
        decoded = SMSSubmit.decode(io.StringIO(pdu))
        header, text = decoded["user_data"]["header"], decoded["user_data"]["data"]
        size = len(text.encode("utf-16-be")) + (header["length"] + 1 if header else 0)
        if self.error or len(pdu) // 2 - 1 != expected or size > 140:
            return f"{self.error or '+CMS ERROR: 304'}\r\n"
        part = header["elements"][0]["data"] if header else {"reference": None, "parts_count": 1, "part_number": 1}
        parts = self._partial[part["reference"]]
        parts[part["part_number"]] = text
        self.parts += 1
        if len(parts) == part["parts_count"]:
            self.messages.append((decoded["recipient"]["number"], "".join(parts[key] for key in sorted(parts))))
            parts.clear()
        return f"+CMGS: {self.parts}\r\n\r\nOK\r\n"
