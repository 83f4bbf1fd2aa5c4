"""A script's and a page's ways to the server."""

import base64
import http.client
import json
import os
import socket
import struct
import subprocess
from contextlib import contextmanager
from typing import NamedTuple

import yaml

from tests.bench import COMMAND
from tests.bridge.cellar import environment
from tests.brokers import free_port, listens
from tests.waiting import PATIENCE, until

HOUSE = """
adapters:
  cellar:
    type: daubach_rs232
    raw_i2c: true
    entities:
      pump: {type: switch, channel: out0, restore: "off"}
      door: {type: binary_sensor, channel: in0}
      meter: {type: counter, channel: counter1, interval: 100ms}
devices:
  keys:
    type: pcf8574
    adapter: cellar
    address: 0x38
    entities:
      bell: {type: event, channel: p0, invert: true}
      lamp: {type: light, channel: p7, invert: true}
  room: {type: lm75, adapter: cellar, address: 0x48}
"""


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self):
        return json.loads(self.text)


class Client:
    def __init__(self, port, password=None, source="127.0.0.1"):
        self.port, self.source = port, source
        self.headers = {"Authorization": f"Bearer {password}"} if password else {}

    def send(self, method, path, body=None, **headers):
        """A mapping is sent as JSON. `If_Match` stands for the header If-Match."""
        given = {name.replace("_", "-"): value for name, value in headers.items()}
        if isinstance(body, dict):
            body, given = json.dumps(body), {"Content-Type": "application/json", **given}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, PATIENCE, (self.source, 0))
        try:
            connection.request(
                method, path, body.encode() if isinstance(body, str) else body, self.headers | given
            )
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read().decode())
        finally:
            connection.close()

    def get(self, path, **headers):
        return self.send("GET", path, **headers)

    def post(self, path, body, **headers):
        return self.send("POST", path, body, **headers)

    def command(self, topic, payload, **headers):
        return self.post("/api/command", {"topic": topic, "payload": payload}, **headers)

    def change(self, path, value):
        return self.post("/api/config/tree", {"changes": [{"path": path.split("."), "value": value}]})

    @property
    def whole(self):
        return self.get("/api/state").json

    def wait(self, topic, payload):
        until(
            lambda: self.whole["states"].get(topic) == payload, lambda: f"{payload} in {self.whole['states']}"
        )


class Socket:
    """As little of a WebSocket client as it takes, so that it can also stall."""

    def __init__(self, port, buffer=4096, **headers):
        self.socket = socket.socket()
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, buffer)
        self.socket.settimeout(PATIENCE)
        self.socket.connect(("127.0.0.1", port))
        self.file = self.socket.makefile("rb")
        headers = {
            "Host": f"127.0.0.1:{port}",
            "Upgrade": "websocket",
            "Connection": "Upgrade",
            "Sec-WebSocket-Version": "13",
            "Sec-WebSocket-Key": base64.b64encode(os.urandom(16)).decode(),
            **headers,
        }
        lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        self.socket.sendall(f"GET /api/socket HTTP/1.1\r\n{lines}\r\n".encode())
        self.status = int(self.file.readline().split()[1])
        http.client.parse_headers(self.file)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.file.close()
        self.socket.close()

    def send(self, text):
        self.socket.sendall(bytes([0x81, 0x80 | len(text), 0, 0, 0, 0]) + text.encode())

    def receive(self):
        """The next message, or None once the server has said goodbye."""
        kind, length = self.file.read(2)
        if length > 125:
            (length,) = struct.unpack(
                *((">H", self.file.read(2)) if length == 126 else (">Q", self.file.read(8)))
            )
        data = self.file.read(length)
        return json.loads(data) if kind == 0x81 else None if kind == 0x88 else self.receive()

    def next_with(self, key):
        while key not in (message := self.receive()):
            pass
        return message[key]


def serve(bench, text=HOUSE, *, mqtt=None, **web):
    """Start a bench's daemon with a page, and return a client once every node is online."""
    port = free_port()
    bench.configure({**yaml.safe_load(text), "web": {"port": port, **web}, "mqtt": mqtt or {}})
    bench.start(wait=False)
    until(lambda: listens(port), lambda: f"the page. The log:\n{bench.log}")
    client = Client(port, web.get("password"))
    for node in bench.nodes:
        client.wait(f"{node}/availability", "online")
    return client


@contextmanager
def running(folder, *arguments, program=COMMAND, port=None, **variables):
    """A command in a folder, with its page on a free port. Its broker is a port where nothing listens."""
    port, log = port or free_port(), folder / "log"
    own = {"I2C2MQTT_WEB_PORT": port, "I2C2MQTT_MQTT_HOST": "127.0.0.1", "I2C2MQTT_MQTT_PORT": free_port()}
    variables = environment(I2C2MQTT_STATE_DIR=folder / "state", **own | variables)
    with log.open("w") as output:
        process = subprocess.Popen(
            [*program, *arguments], cwd=folder, env=variables, stdout=output, stderr=output
        )
    try:
        until(lambda: listens(port), lambda: f"the page. The log:\n{log.read_text()}")
        yield Client(port, variables.get("I2C2MQTT_WEB_PASSWORD"))
    finally:
        process.terminate()
        status = process.wait(PATIENCE)
    assert (status, "Traceback" in log.read_text()) == (0, False), log.read_text()
