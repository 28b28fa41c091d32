"""SMS through a GSM modem on a serial port, which works when the site's internet does not."""

import re
import secrets
import time
from itertools import count

import serial

from pitsentry.config.channels import ModemChannel
from pitsentry.model.clock import SECOND
from pitsentry.model.delivery import Outcome
from pitsentry.notify.channels.base import Channel, NotSent
from pitsentry.notify.channels.pdu import UNITS_A_PART, submit_pdus, units
from pitsentry.notify.channels.sms import without_links
from pitsentry.notify.letter import Letter

_MOST_PARTS = 4
_COMMAND_PATIENCE_S = 5.0
_ESCAPE, _CTRL_Z = b"\x1b", b"\x1a"
_OK, _PROMPT = re.compile(rb"(?m)^OK\r"), re.compile(rb"(?m)^>")
_SUBMITTED = re.compile(rb"(?ms)(\+CMGS: *\d+).*^OK\r")
_ERROR = re.compile(rb"(?m)^(?:\+CM[SE] )?ERROR.*\r")

# A phone joins parts by this number, so two messages in a row must not share it.
_references = count(secrets.randbelow(256))


class Modem(Channel[ModemChannel]):
    at_once = 1

    def send(self, address: str, letter: Letter) -> str:
        """The port is opened for each message, so a modem that was unplugged needs no restart."""
        config = self.config
        patience = config.timeout / SECOND
        briefly = min(patience, _COMMAND_PATIENCE_S)
        text = without_links(letter.within(_MOST_PARTS * UNITS_A_PART, units, call=False))
        answers = []
        with serial.Serial(config.serial, config.baud, timeout=0.1, write_timeout=briefly, exclusive=True) as port:
            # Escape leaves a prompt at which an interrupted run may have left the modem.
            _ask(port, _ESCAPE + b"AT\r", _OK, briefly, tries=2)
            _ask(port, b"AT+CMGF=0\r", _OK, briefly)
            for pdu in submit_pdus(address, text, next(_references) % 256):
                _ask(port, b"AT+CMGS=%d\r" % (len(pdu) - 1), _PROMPT, briefly)
                answers.append(_ask(port, pdu.hex().upper().encode() + _CTRL_Z, _SUBMITTED, patience)[1].decode())
        return ", ".join(answers)


def _ask(
    port: serial.Serial, command: bytes, wanted: re.Pattern[bytes], seconds: float, tries: int = 1
) -> re.Match[bytes]:
    """Echoes and the modem's own announcements are passed over."""
    port.reset_input_buffer()
    port.write(command)
    heard, error, deadline = b"", None, time.monotonic() + seconds
    while error is None and time.monotonic() < deadline:
        heard += port.read(port.in_waiting or 1)
        if match := wanted.search(heard):
            return match
        error = _ERROR.search(heard)
    if tries > 1:
        return _ask(port, command, wanted, seconds, tries - 1)
    if error is not None:
        raise NotSent(Outcome.FAILED, error[0].decode("ascii", "replace"))
    # With no word on a part that was handed over, it may have gone all the same.
    raise NotSent(Outcome.FAILED, f"No answer from {port.port} in {seconds:g} s", lasting=wanted is _SUBMITTED)
