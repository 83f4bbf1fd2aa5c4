"""The Compose example's broker, passwords and access rules, with the real daemon."""

import os
import subprocess
from pathlib import Path

import pytest
import yaml

from bridge.config import load
from tests.bridge.config.configs import ROOT, clean_environment  # noqa: F401
from tests.brokers import MOSQUITTO, Observer, RealBroker, free_port, listens, needs_mosquitto, retained
from tests.waiting import until

EXAMPLE = ROOT / "examples/compose"
COMPOSE = yaml.safe_load((EXAMPLE / "compose.yaml").read_text("utf-8"))
PASSWORDS = {"i2c2mqtt": "012345 $HOME", "homeassistant": "c0ffee"}
DISCOVERY = "homeassistant/device/i2c2mqtt_{}/config"
BLIND = {"type": "cover", "open_channel": "out1", "close_channel": "out2", "travel_time": "10min"}


def mount_secrets(folder, service):
    """Lay out a service's /run/secrets, and return its environment."""
    folder.mkdir()
    for name in COMPOSE["services"][service]["secrets"]:
        (folder / name).write_text(PASSWORDS[name] + "\n")
    environment = COMPOSE["services"][service].get("environment", {})
    return {name: value.replace("/run/secrets", str(folder)) for name, value in environment.items()}


class ExampleBroker(RealBroker):
    """The example's start script and files on `guarded_port`. The test watches through the open `port`."""

    def __init__(self, folder):
        super().__init__(folder)
        self.guarded_port = free_port()
        self._script = folder / "config/start.sh"
        mount_secrets(folder / "secrets", "mosquitto")
        (folder / "config").mkdir()
        (folder / "data").mkdir()
        changes = {
            "/mosquitto/": f"{folder}/",
            "/run/secrets": f"{folder}/secrets",
            "mosquitto:mosquitto": str(os.getuid()),
            "listener 1883": "user root\nper_listener_settings true\n"
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\nlistener {self.guarded_port} 127.0.0.1",
        }
        for file in (EXAMPLE / "mosquitto").iterdir():
            text = file.read_text("utf-8")
            for old, new in changes.items():
                text = text.replace(old, new)
            (folder / "config" / file.name).write_text(text, "utf-8")

    def start(self):
        path = os.pathsep.join([str(Path(MOSQUITTO).parent), os.environ["PATH"]])
        self.process = subprocess.Popen(["sh", self._script], env={**os.environ, "PATH": path})
        until(lambda: listens(self.port) and listens(self.guarded_port), "the example's broker to listen")
        return self


@pytest.fixture
def bridge_environment(tmp_path, monkeypatch):
    for name, value in mount_secrets(tmp_path / "bridge-secrets", "i2c2mqtt").items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def broker(tmp_path):
    with ExampleBroker(tmp_path) as broker:
        yield broker


@pytest.fixture
def site(broker, make_bench, request):
    """The example's configuration, and a second node."""
    config = yaml.safe_load((EXAMPLE / "config/config.yaml").read_text("utf-8"))
    config["adapters"]["cellar"]["raw_i2c"] = True
    config["adapters"]["cellar"]["entities"]["meter"]["interval"] = "50ms"
    config["adapters"]["cellar"]["entities"]["blind"] = BLIND
    config["devices"] = {"hall": {"type": "pcf8574", "adapter": "cellar", "address": 0x20}}
    login = config.pop("mqtt")
    bench = make_bench(yaml.dump(config), broker=broker)
    bench.configure({**config, "mqtt": {**login, "host": "127.0.0.1", "port": broker.guarded_port}})
    request.getfixturevalue("bridge_environment")  # only now: the bench's draft has no user name
    return bench.start()


@pytest.fixture
def home_assistant(broker):
    def log_in(client):
        client.username_pw_set("homeassistant", PASSWORDS["homeassistant"])

    with Observer(broker.guarded_port, log_in) as client:
        yield client


def test_the_bridge_logs_in_to_the_broker_service_with_its_secret(bridge_environment):
    mqtt = load(EXAMPLE / "config/config.yaml").mqtt
    assert mqtt.password.text == PASSWORDS[mqtt.username]
    assert mqtt.username in COMPOSE["services"][mqtt.host]["secrets"]


@needs_mosquitto
@pytest.mark.parametrize("login", [(None, None), ("i2c2mqtt", None), ("i2c2mqtt", "c0ffee")])
def test_the_broker_refuses_a_client_without_its_password(broker, login):
    answers = []

    def log_in(client):
        client.username_pw_set(*login)
        client.on_connect = lambda client, data, flags, reason, properties: answers.append(reason)

    with Observer(broker.guarded_port, log_in):
        assert until(lambda: answers)[0] == "Not authorized"


@needs_mosquitto
def test_home_assistant_finds_and_drives_the_entities(site, home_assistant):
    until(lambda: DISCOVERY.format("cellar") in home_assistant.latest)
    home_assistant.publish("i2c2mqtt/cellar/pump/set", "ON")
    until(lambda: home_assistant.latest.get("i2c2mqtt/cellar/pump") == "ON")
    assert site.parts["cellar"].output("out0") is True
    home_assistant.publish("i2c2mqtt/cellar/blind/position/set", "100")
    until(lambda: site.parts["cellar"].output("out1"))
    assert "access rules" not in site.log
    assert site.cli("health").returncode == 0


@needs_mosquitto
def test_the_bridge_hears_home_assistants_birth(site, home_assistant):
    before = len(site.observer.payloads(DISCOVERY.format("cellar")))
    home_assistant.publish("homeassistant/status", "online")
    until(lambda: len(site.observer.payloads(DISCOVERY.format("cellar"))) > before)


@needs_mosquitto
def test_home_assistant_can_neither_set_a_state_nor_use_the_bus(site, home_assistant):
    home_assistant.publish("i2c2mqtt/cellar/meter", "99", retain=True)
    home_assistant.publish("i2c2mqtt/cellar/request/i2c", "w1@0x50 0")
    home_assistant.publish("i2c2mqtt/cellar/pump/set", "ON")
    site.wait("cellar/pump", "ON")
    assert "99" not in site.payloads("cellar/meter")
    assert not site.payloads("cellar/request/i2c")


@needs_mosquitto
def test_without_its_volume_the_bridge_resumes_totals_and_removes_old_nodes(site, tmp_path):
    site.wait("cellar/meter", "0")
    site.parts["cellar"].pulse("counter1", 1500)
    site.wait("cellar/meter", "1.5")
    assert site.stop() == 0
    assert DISCOVERY.format("hall") in retained(site.broker.port)

    site.configure({**site.config, "devices": {}, "state_dir": str(tmp_path / "new-volume")})
    site.observer.sync()
    seen = len(site.payloads("cellar/meter"))
    site.start()
    until(lambda: len(site.payloads("cellar/meter")) > seen)
    site.parts["cellar"].pulse("counter1", 500)
    site.wait("cellar/meter", "2")
    assert not [topic for topic in retained(site.broker.port) if "hall" in topic]


@needs_mosquitto
def test_purge_leaves_nothing_on_the_broker(site):
    assert site.stop() == 0
    assert DISCOVERY.format("cellar") in retained(site.broker.port)
    result = site.cli("purge")
    assert result.returncode == 0, result.stderr
    assert retained(site.broker.port) == {}
