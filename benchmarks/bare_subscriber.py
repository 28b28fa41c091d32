"""The baseline: paho into SQLite with the same durability, and nothing else. Arguments: PORT DATABASE."""

import json
import select
import sqlite3
import sys

from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

database = sqlite3.connect(sys.argv[2])
database.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE readings (point, time, value)")
arrived = []
properties = Properties(PacketTypes.CONNECT)
properties.ReceiveMaximum, properties.SessionExpiryInterval = 60_000, 3600
client = Client(CallbackAPIVersion.VERSION2, "bare", protocol=MQTTv5, manual_ack=True)
client.on_connect = lambda *_: client.subscribe("pitsentry/readings/#", 1)
client.on_subscribe = lambda *_: print("listening", flush=True)
client.on_message = lambda _client, _data, message: arrived.append(message)
client.connect("127.0.0.1", int(sys.argv[1]), clean_start=False, properties=properties)

while True:
    # One thread, committing whenever the socket runs dry.
    client.loop(1)
    while len(arrived) < 10_000 and select.select([client.socket()], [], [], 0)[0]:
        client.loop_read()
    messages, arrived = arrived, []
    payloads = [json.loads(message.payload) for message in messages]
    rows = [(name, payload["time"], value) for payload in payloads for name, value in payload["readings"].items()]
    with database:
        database.executemany("INSERT INTO readings VALUES (?, ?, ?)", rows)
    for message in messages:
        client.ack(message.mid, message.qos)
