"""The live instruments: Modbus devices on a serial line, and wells that publish by MQTT where there is a broker."""

import getpass
import os
import shutil
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import UTC
from pathlib import Path
from typing import Any

import orjson
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from pitsentry.demo import layout
from pitsentry.demo.history import Loggers
from pitsentry.devices.bench import Bench
from pitsentry.devices.modbus_simulator import ModbusSimulator
from pitsentry.devices.registers import encode
from pitsentry.i18n import _
from pitsentry.model.clock import SECOND, iso, system_clock

_INTERVAL_S = 5
_CHAIN, _STRUTS, _WELLS = 1, 2, 3  # the devices' addresses
_TOPIC = "pitsentry/readings/wells"


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def _device(address: int, name: str, targets: list[dict[str, Any]]) -> dict[str, Any]:
    registers = [
        {"address": 2 * index, "format": "int32", "scale": 0.001, **keys} for index, keys in enumerate(targets)
    ]
    return {"address": address, "name": name, "max_read": 64, "registers": registers}


def _registers(loggers: Loggers, address: int) -> Mapping[int, bytes] | None:
    read: dict[int, Callable[[int], Mapping[Any, float]]] = {
        _CHAIN: loggers.chain,
        _STRUTS: loggers.struts,
        _WELLS: loggers.wells,
    }
    if address not in read:
        return None
    data = b"".join(encode(round(value * 1000), "int32", "ABCD") for value in read[address](system_clock()).values())
    return {index: data[2 * index : 2 * index + 2] for index in range(len(data) // 2)}


def _modbus(stack: ExitStack, loggers: Loggers, with_wells: bool) -> dict[str, Any]:
    bench = stack.enter_context(Bench(ModbusSimulator(lambda address, _function: _registers(loggers, address))))
    devices = [
        _device(
            _CHAIN,
            _("Inclinometer logger"),
            [{"point": layout.CHAIN.name, "depth": depth} for depth in layout.CHAIN_DEPTHS],
        ),
        _device(_STRUTS, _("Strut logger"), [{"point": strut.name} for strut in layout.STRUT_GAUGES]),
        *([_device(_WELLS, _("Well logger"), [{"point": well.name} for well in layout.WELLS])] if with_wells else []),
    ]
    port = f"socket://127.0.0.1:{bench.on_socket()}" if sys.platform == "win32" else bench.on_pty()
    return {"type": "modbus_rtu", "name": "RS-485", "serial": port, "interval": f"{_INTERVAL_S}s", "devices": devices}


def _mqtt(stack: ExitStack, loggers: Loggers, mosquitto: str, folder: Path) -> dict[str, Any]:
    port, settings = free_port(), folder / "mosquitto.conf"
    user = "" if sys.platform == "win32" else f"user {getpass.getuser()}\n"
    settings.write_text(f"{user}listener {port} 127.0.0.1\nallow_anonymous true\n", "utf-8")
    broker = subprocess.Popen([mosquitto, "-c", str(settings)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    stack.callback(broker.wait)
    stack.callback(broker.terminate)

    client, stopping = Client(CallbackAPIVersion.VERSION2), threading.Event()
    client.reconnect_delay_set(1, 1)
    client.connect_async("127.0.0.1", port)
    client.loop_start()
    stack.callback(client.loop_stop)
    stack.callback(stopping.set)

    def publish() -> None:
        while not stopping.wait(_INTERVAL_S):
            now = system_clock() // SECOND * SECOND
            client.publish(_TOPIC, orjson.dumps({"time": iso(now, UTC), "readings": loggers.wells(now)}), qos=1)

    threading.Thread(target=publish, name="wells", daemon=True).start()
    return {"type": "mqtt", "name": "MQTT", "host": "127.0.0.1", "port": port, "topic": _TOPIC}


@contextmanager
def live_instruments(loggers: Loggers, folder: Path) -> Iterator[list[dict[str, Any]]]:
    """Yields the [[sources]] tables that reach them."""
    mosquitto = shutil.which("mosquitto", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"]))
    with ExitStack() as stack:
        sources = [_modbus(stack, loggers, with_wells=mosquitto is None)]
        yield sources if mosquitto is None else [*sources, _mqtt(stack, loggers, mosquitto, folder)]
