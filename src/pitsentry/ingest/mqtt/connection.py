"""One connection to a broker. Acknowledgements belong to it and die with it."""

import select
import socket
import ssl
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, cast

from paho.mqtt.client import Client, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from pitsentry.config.sources.mqtt import MqttSource
from pitsentry.i18n import Msg
from pitsentry.ingest.mqtt.stream import Message, Splitter
from pitsentry.ingest.shapes.reader import LARGEST_MESSAGE
from pitsentry.model.errors import UserError

_KEEP_ALIVE_S = 30
_SESSION_KEPT_S = 90 * 86400
# Mosquitto sends 20 messages ahead of their acknowledgements, unless an MQTT 5 client asks for more.
_RECEIVE_MAXIMUM = 60_000
_NOT_READY = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Session(NamedTuple):
    client_id: str
    persistent: bool = True
    former_topics: tuple[str, ...] = ()  # the broker remembers them until it is told otherwise


class VersionRefused(UserError):
    pass


class _BufferedClient(Client):
    """paho keeps the session, and we move the bytes: many packets to a system call."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self.incoming, self.outgoing = bytearray(), bytearray()
        super().__init__(*arguments, **options)

    def _sock_recv(self, bufsize: int) -> bytes:
        data = bytes(self.incoming[:bufsize])
        del self.incoming[:bufsize]
        if not data:
            raise BlockingIOError
        return data

    def _sock_send(self, buf: bytes | bytearray) -> int:
        self.outgoing += buf
        return len(buf)


def tls_context(source: MqttSource, folder: Path) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=source.ca_file and folder / source.ca_file)
        if source.cert_file:
            # The empty password keeps an encrypted key from prompting on a terminal.
            context.load_cert_chain(folder / source.cert_file, source.key_file and folder / source.key_file, "")
    except OSError as error:
        files = [name for name in (source.ca_file, source.cert_file, source.key_file) if name]
        raise UserError(Msg("Cannot load the certificates {files}: {cause}", files=files, cause=str(error))) from None
    return context


def give_credentials(client: Client, source: MqttSource, folder: Path) -> None:
    if source.username is not None:
        client.username_pw_set(source.username, source.password.reveal(folder) if source.password else None)
    if source.tls:
        client.tls_set_context(tls_context(source, folder))


def unreachable(source: MqttSource, error: Exception) -> UserError:
    place = f"{source.host}:{source.broker_port}"
    return UserError(Msg("Cannot connect to {place}: {cause}", place=place, cause=str(error)))


class Connection:
    def __init__(self, source: MqttSource, session: Session, folder: Path, version5: bool) -> None:
        self.answered = self.accepted = self.subscribed = False
        self.refused_topics: list[str] = []
        self._source, self._session = source, session
        self._failure: UserError | None = None
        self._splitter = Splitter(version5, LARGEST_MESSAGE)
        self._acknowledgements: deque[bytes] = deque()
        self._client = client = _BufferedClient(
            CallbackAPIVersion.VERSION2,
            session.client_id,
            clean_session=None if version5 else not session.persistent,
            protocol=MQTTv5 if version5 else MQTTv311,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        give_credentials(client, source, folder)
        try:
            client.connect(source.host, source.broker_port, _KEEP_ALIVE_S, **(self._options() if version5 else {}))
        except (OSError, UnicodeError) as error:
            raise unreachable(source, error) from None
        self._socket = cast(socket.socket, client.socket())
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._woken, self._waker = socket.socketpair()
        self._waker.setblocking(False)

    def _options(self) -> dict[str, Any]:
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.ReceiveMaximum = _RECEIVE_MAXIMUM
        properties.SessionExpiryInterval = _SESSION_KEPT_S if self._session.persistent else 0
        return {"clean_start": not self._session.persistent, "properties": properties}

    def _on_connect(self, client: Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        self.answered = True
        if reason.is_failure:
            kind = VersionRefused if reason == "Unsupported protocol version" else UserError
            self._failure = kind(Msg("The broker refused the connection: {reason}", reason=str(reason)))
            return
        self.accepted = True
        if self._session.former_topics:
            client.unsubscribe(list(self._session.former_topics))
        client.subscribe([(topic, 1) for topic in self._source.topic])

    def _on_subscribe(self, _client: Client, _data: Any, _mid: int, reasons: list[ReasonCode], _more: Any) -> None:
        answers = zip(self._source.topic, reasons, strict=False)
        self.refused_topics = [topic for topic, reason in answers if reason.is_failure]
        self.subscribed = True

    def acknowledge(self, packets: bytes) -> None:
        """From any thread."""
        self._acknowledgements.append(packets)
        self.wake()

    def wake(self) -> None:
        with suppress(OSError):
            self._waker.send(b".")

    def exchange(self, seconds: float, *, receive: bool = True) -> Iterator[Message]:
        """Send what is waiting, then yield what arrives within `seconds`."""
        try:
            self._send()
            data = self._receive(seconds, receive)
        except OSError as error:
            raise UserError(Msg("The connection was lost: {cause}", cause=str(error))) from None
        for packet in self._splitter.feed(data) if data else ():
            if isinstance(packet, bytes):
                self._client.incoming += packet
                self._check(self._client.loop_read())
            else:
                yield packet
        self._check(self._client.loop_misc())

    def _check(self, code: int) -> None:
        if self._failure is not None:
            raise self._failure
        if code or self._client.socket() is None:
            raise UserError(Msg("The broker has ended the connection or stopped answering"))

    def _send(self) -> None:
        outgoing = self._client.outgoing
        self._client.loop_write()
        while self._acknowledgements:
            outgoing += self._acknowledgements.popleft()
        if outgoing:
            with suppress(*_NOT_READY):
                del outgoing[: self._socket.send(outgoing)]

    def _receive(self, seconds: float, receive: bool) -> bytes:
        readers = [self._woken, self._socket] if receive else [self._woken]
        ready = select.select(readers, [self._socket] if self._client.outgoing else [], [], seconds)[0]
        if self._woken in ready:
            self._woken.recv(4096)
        if self._socket not in ready:
            return b""
        try:
            data = self._socket.recv(1 << 20)  # more than a TLS record, so none is left half read
        except _NOT_READY:
            return b""
        if not data:
            raise UserError(Msg("The broker has ended the connection or stopped answering"))
        return data

    def close(self) -> None:
        with suppress(OSError):
            self._send()
            self._socket.send(self._client.outgoing + b"\xe0\x00")  # DISCONNECT
        for each in (self._socket, self._woken, self._waker):
            each.close()
