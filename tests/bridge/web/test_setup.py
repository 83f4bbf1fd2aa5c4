"""Changing the file through the API, and starting without a right one."""

import signal
import sys

import pytest

from devices.simulated.model import make_model
from tests.bench import Bench
from tests.bridge.web.client import HOUSE, Client, Socket, running, serve
from tests.waiting import until

SECRET = "correct-horse-battery"


@pytest.fixture(scope="module")
def house(tmp_path_factory):
    with Bench(tmp_path_factory.mktemp("house"), HOUSE) as bench:
        (bench.file.parent / "secrets.yaml").write_text(f"word: {SECRET}\nnumber: '3.14159'\n")
        yield bench, serve(bench, edit=True)
        assert "Traceback" not in bench.log


def test_saving_keeps_the_text_and_the_previous_file_and_moves_no_output(house):
    bench, client = house
    client.command("cellar/pump/set", "ON")
    bench.file.chmod(0o640)
    moves = [len(bench.parts[node].history) for node in ("cellar", "keys")]
    before = client.get("/api/config")
    text = "# Küche\r\n" + before.text.replace("door:", "hatch:").replace("\n", "\r\n")
    with Socket(client.port) as page:
        page.next_with("whole")
        assert client.send("PUT", "/api/config", text, If_Match=before.headers["Etag"]).status == 200
        states = page.next_with("whole")["states"]
    assert ("cellar/hatch" in states, "cellar/door" in states, states["cellar/pump"]) == (True, False, "ON")
    assert bench.file.read_bytes() == text.encode()
    assert bench.file.with_name("config.yaml.bak").read_text() == before.text
    assert bench.file.stat().st_mode & 0o777 == 0o640
    assert [len(bench.parts[node].history) for node in ("cellar", "keys")] == moves
    assert not list(bench.file.parent.glob(".config*"))


def test_a_wrong_file_is_refused_with_its_lines_and_changes_nothing(house):
    bench, client = house
    before, text = bench.file.read_bytes(), client.get("/api/config").text
    reply = client.send(
        "PUT", "/api/config", text.replace("out0", "out9").replace("type: lm75", "type: lm57")
    )
    lines = [number for number, line in enumerate(text.splitlines(), 1) if "out0" in line or "lm75" in line]
    assert (reply.status, [mistake["line"] for mistake in reply.json["mistakes"]]) == (422, lines)
    assert client.change("state_dir", "/elsewhere").status == 422
    assert client.send("PUT", "/api/config", b"\xff\xfe").status == 400
    assert bench.file.read_bytes() == before


def test_a_file_that_changed_meanwhile_is_not_overwritten(house):
    bench, client = house
    read = client.get("/api/config")
    bench.file.write_bytes(theirs := bench.file.read_bytes() + b"# from another editor\n")
    assert client.send("PUT", "/api/config", read.text, If_Match=read.headers["Etag"]).status == 412
    assert client.send("PUT", "/api/config", read.text).status == 409
    assert client.change("save_interval", "9s").status == 409
    assert bench.file.read_bytes() == theirs


def test_no_secret_reaches_the_browser_wherever_an_edit_puts_it(house):
    bench, client = house
    original = client.get("/api/config").text
    seen = []
    for path in ("adapters.cellar.type", "devices.room.adapter", "devices.room.address", "mqtt.tls.ca_file"):
        seen.append(client.change(path, ["!secret word"]))
        assert seen[-1].status == 422
    seen.append(client.change("adapters.cellar.entities.meter.initial", ["!secret number"]))
    assert (seen[-1].status, "a state may show it" in seen[-1].text) == (422, True)
    word = ["!secret word"]
    sensor = {"type": "sensor", "channel": "temperature", "name": word, "unit": word}
    changes = [
        {"path": ["devices", "room", "name"], "value": word},
        {"path": ["devices", "room", "entities", "warmth"], "value": sensor},
        {"path": ["adapters", "attic"], "value": {"type": "horter_usb", "port": word}},
    ]
    seen.append(client.post("/api/config/tree", {"changes": changes}))
    assert seen[-1].status == 200
    assert "***" in until(lambda: client.whole["status"]["problems"].get("attic"))
    dial = "{dial: {type: number, channel: aout, max: !secret number}}"
    dac = f"devices:\n  dac: {{type: pcf8591, adapter: cellar, address: 0x4f, entities: {dial}}}"
    bench.buses["cellar"].attach(0x4F, make_model("pcf8591"))
    bench.file.write_text(bench.file.read_text().replace("devices:", dac))
    bench.process.send_signal(signal.SIGHUP)
    client.wait("dac/availability", "online")
    client.post("/api/bus/attic/trace", {"recording": True})
    seen += [client.command("dac/dial/set", "99"), client.post("/api/bus/attic/scan", {})]
    paths = ("/api/state", "/api/config", "/api/config/tree", "/api/bus/attic/trace", "/metrics")
    for reply in [*seen, *map(client.get, paths)]:
        assert SECRET not in reply.text.lower()
        assert "3.14159" not in reply.text
    assert client.send("PUT", "/api/config", original).status == 200


def test_an_adapters_title_names_its_maker_once(house):
    adapters = house[1].get("/api/config/schema").json["adapters"]
    assert adapters["firmata"]["title"] == "Arduino Firmata board"
    assert adapters["pclink_smart_io"]["title"] == "PC-Link USB Smart I/O"


def test_a_port_that_the_bridge_uses_is_not_probed(house):
    bench, client = house
    reply = client.post(
        "/api/config/probe", {"type": "horter_usb", "options": bench.ports["cellar"].settings}
    )
    assert (reply.status, "cellar" in reply.json["error"]) == (409, True)


def test_a_wrong_file_is_shown_until_a_right_one_is_saved(make_bench, tmp_path):
    hardware = make_bench(HOUSE)
    (tmp_path / "config.yaml").write_text("adapters:\n  cellar: {type: daubach}\n")
    with running(tmp_path, "run", "--setup") as client:
        whole = client.whole
        assert (whole["configured"], whole["states"]) == (False, {})
        assert "config.yaml:2: adapters.cellar.type" in whole["status"]["mistakes"][0]
        assert client.get("/health").status == 200
        assert client.command("cellar/pump/set", "ON").status == 409
        nowhere = client.post("/api/config/probe", {"type": "daubach_rs232", "options": {"port": "/nowhere"}})
        assert (nowhere.status, "/nowhere" in nowhere.json["error"]) == (422, True)

        options = hardware.ports["cellar"].settings
        found = client.post("/api/config/probe", {"type": "daubach_rs232", "options": options}).json
        assert [chip["address"] for chip in found["chips"]] == ["0x38", "0x48"]
        assert ("in0" in found["inputs"], "out0" in found["inputs"]) == (True, False)
        cellar = {
            "type": "daubach_rs232",
            **options,
            "entities": {"pump": {"type": "switch", "channel": "out0"}},
        }
        assert client.change("adapters.cellar", cellar).status == 200
        assert client.command("cellar/pump/set", "ON").status == 200
        assert hardware.parts["cellar"].output("out0") is True
        assert client.whole["status"]["mistakes"] == []


INGRESS = """
import os, pathlib
from bridge.config import load_text
from bridge.config.file import ConfigFile
from bridge.config.model import WebConfig
from bridge.daemon import Daemon

def loader(text, name):
    return load_text(text + "adapters: {own: {type: horter_usb, port: /nowhere}}", name)

web = WebConfig(port=int(os.environ["I2C2MQTT_WEB_PORT"]), edit=True, ingress="127.0.0.2")
Daemon(ConfigFile(pathlib.Path("new/config.yaml"), loader), setup=web).run()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a second loopback address")
def test_behind_ingress_only_the_proxy_is_answered_and_checks_use_the_given_loader(tmp_path):
    with running(tmp_path, program=[sys.executable, "-c", INGRESS]) as stranger:
        assert [stranger.get(path).status for path in ("/", "/api/state", "/health")] == [403] * 3
        proxy = Client(stranger.port, source="127.0.0.2")
        own = {
            "Host": "172.30.33.1:8099",
            "X_Forwarded_Host": "ha.example.org",
            "Origin": "https://ha.example.org",
        }
        assert [proxy.get(path, **own).status for path in ("/", "/api/state", "/health")] == [200] * 3
        foreign = own | {"Origin": "https://other.example"}
        assert proxy.send("PUT", "/api/config", "# no\n", **foreign).status == 403
        assert proxy.send("PUT", "/api/config", "# only the loader makes this right\n", **own).status == 200
        assert [node["id"] for node in proxy.whole["nodes"]] == ["own"]
    assert (tmp_path / "new/config.yaml").stat().st_mode & 0o777 == 0o600
