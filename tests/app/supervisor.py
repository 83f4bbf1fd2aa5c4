"""A stand-in for Home Assistant's Supervisor on loopback: its API, its ingress proxy and its backups."""

import http.client
import json
import select
import shutil
import socket
import socketserver
import threading
from contextlib import ExitStack, closing, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import yaml

from tests.brokers import free_port

MANIFEST = yaml.safe_load((Path(__file__).parents[2] / "app/manifest.yaml").read_text("utf-8"))
TOKEN = "5ec2e7" * 8
PREFIX = "/api/hassio_ingress/Xy-12_z"
PUBLIC_NAME = "home.example.org:8123"
"""What the browser calls Home Assistant. It only ever stands in headers."""


class _Api(BaseHTTPRequestHandler):
    def do_GET(self):
        supervisor = self.server.supervisor
        supervisor.asked.append(self.path)
        data = {
            "/services/mqtt": supervisor.mqtt,
            "/addons/self/info": {"slug": "local_i2c2mqtt", "ingress_port": supervisor.ingress_port},
        }
        by_socket = self.server.address_family != socket.AF_INET
        if not (by_socket or self.headers["Authorization"] == f"Bearer {TOKEN}") or self.path not in data:
            status, answer = 403, {"result": "error"}
        elif data[self.path] is None:
            status, answer = 400, {"result": "error", "message": "Service not enabled"}
        else:
            status, answer = 200, {"result": "ok", "data": data[self.path]}
        self.send_response(status)
        self.end_headers()
        self.wfile.write(supervisor.garbage or json.dumps(answer).encode())

    def log_message(self, *_):
        pass


class _Ingress(socketserver.StreamRequestHandler):
    """Takes the prefix off, leaves the browser's Host and Origin as they are, and passes WebSockets on."""

    rbufsize = 0

    def handle(self):
        method, path, version = self.rfile.readline().decode().split()
        headers = http.client.parse_headers(self.rfile)
        assert path.startswith(f"{PREFIX}/")
        added = {"X-Ingress-Path": PREFIX, "X-Hass-Source": "core.ingress", "X-Remote-User-Id": "0" * 32}
        added |= {"X-Forwarded-For": "192.0.2.7, 172.30.32.1", "X-Forwarded-Host": headers["Host"]}
        added |= {"X-Forwarded-Proto": "https", "Connection": "upgrade" if headers["Upgrade"] else "close"}
        lines = [f"{name}: {value}" for name, value in {**dict(headers), **added}.items()]
        head = "\r\n".join([f"{method} {path.removeprefix(PREFIX)} {version}", *lines, "", ""])
        target = ("127.0.0.1", self.server.supervisor.ingress_port)
        with suppress(OSError), socket.create_connection(target) as app:
            app.sendall(head.encode())
            others = {app: self.connection, self.connection: app}
            while data := (source := select.select(others, [], [])[0][0]).recv(65536):
                others[source].sendall(data)


class Supervisor(ExitStack):
    def __init__(self):
        super().__init__()
        self.mqtt = None
        """The service, once a broker's app provides it."""
        self.garbage = b""
        self.asked = []
        self.ingress_port = free_port()
        self.api_port = self._serve(ThreadingHTTPServer(("127.0.0.1", 0), _Api))[1]
        self.proxy_port = self._serve(socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Ingress))[1]
        self.environment = {"SUPERVISOR_API": f"http://127.0.0.1:{self.api_port}", "SUPERVISOR_TOKEN": TOKEN}

    def _serve(self, server):
        server.supervisor, server.daemon_threads = self, True
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        self.callback(server.server_close)
        self.callback(server.shutdown)
        return server.server_address

    def serve_on_socket(self, path):
        self._serve(socketserver.ThreadingUnixStreamServer(str(path), _Api))

    def provide(self, port, **login):
        self.mqtt = {"host": "127.0.0.1", "port": port, "ssl": False, "protocol": "3.1.1", **login}

    def browse(self, method, path, body=None, **headers):
        """As a logged-in user's browser. Returns the response, with its `text`."""
        headers |= {"Host": PUBLIC_NAME, "Origin": f"https://{PUBLIC_NAME}", "Sec-Fetch-Site": "same-origin"}
        if isinstance(body, dict):
            body, headers["Content-Type"] = json.dumps(body), "application/json"
        with closing(http.client.HTTPConnection("127.0.0.1", self.proxy_port, timeout=30)) as connection:
            connection.request(method, f"{PREFIX}/{path}", body and body.encode(), headers)
            response = connection.getresponse()
            response.text = response.read().decode()
            return response


def copy_for_backup(data, backup, between=lambda: None):
    """File by file, as the Supervisor does. The app runs on `between` them."""
    backup.mkdir()
    for file in sorted(data.iterdir()):
        if not any(map(file.match, MANIFEST["backup_exclude"])):
            shutil.copy(file, backup)
            between()


def restore(backup, data):
    shutil.rmtree(data)
    shutil.copytree(backup, data)
