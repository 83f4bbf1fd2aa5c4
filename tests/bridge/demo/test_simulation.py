"""`run --simulate` and `demo`."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
from contextlib import ExitStack, closing

import pytest

from tests.bench import COMMAND
from tests.bridge.cellar import cellar, count, environment, start_counting, steady
from tests.brokers import free_port, listens, retained
from tests.waiting import PATIENCE, until


class Program:
    """A command in a session of its own, as in a terminal, with a temporary folder that can be watched."""

    def __init__(self, folder, arguments, variables):
        self.temporary, self._output = folder / "temporary", folder / "output"
        self.temporary.mkdir()
        with self._output.open("w") as output:
            self.process = subprocess.Popen(
                [*COMMAND, *map(str, arguments)],
                stdout=output,
                stderr=output,
                env=environment(TMPDIR=self.temporary, **variables),
                start_new_session=True,
            )

    @property
    def output(self):
        return self._output.read_text(encoding="utf-8")

    def wait(self, text):
        until(lambda: text in self.output, lambda: f"{text!r} in:\n{self.output}")

    def interrupt(self):
        """Ctrl-C, which reaches every process of the session. Returns the exit status."""
        os.killpg(self.process.pid, signal.SIGINT)
        return self.process.wait(PATIENCE)

    def close(self):
        self.process.kill()
        self.process.wait()


@pytest.fixture
def launch(tmp_path):
    with ExitStack() as stack:
        yield lambda *arguments, **variables: stack.enter_context(
            closing(Program(tmp_path, arguments, variables))
        )


def test_a_simulation_leaves_the_real_installation_alone_and_removes_itself(make_bench, launch):
    real = start_counting(make_bench(cellar()))
    count(real, 3, 3)
    real.command("cellar/pump", "OFF")
    real.stop()
    real.wait("bridge/availability", "offline")
    real.ports["cellar"].requests.clear()
    before = steady(real), (real.state_dir / "state.db").read_bytes()

    simulation, latest = launch("run", "--simulate", "-c", real.file), real.observer.latest
    for level in ("bridge", "cellar"):
        until(lambda level=level: latest.get(f"i2c2mqtt-simulated/{level}/availability") == "online")
    real.observer.publish("i2c2mqtt-simulated/cellar/pump/set", "ON")
    until(lambda: latest.get("i2c2mqtt-simulated/cellar/pump") == "ON", "the simulated pump")
    devices = [json.loads(payload)["device"] for topic, payload in dict(latest).items() if "/config" in topic]
    assert {device["name"] for device in devices} == {
        "i2c2mqtt",
        "i2c2mqtt-simulated",
        "Cellar",
        "Tank",
        "Cellar (simulated)",
        "Tank (simulated)",
    }

    assert simulation.interrupt() == 0
    assert (steady(real), (real.state_dir / "state.db").read_bytes()) == before
    assert not real.ports["cellar"].requests
    assert not list(simulation.temporary.iterdir())


def test_the_demo_visits_a_users_broker_beside_the_real_bridge_and_removes_itself(make_bench, launch):
    real = start_counting(make_bench(cellar()))
    real.command("cellar/pump", "OFF")
    before = steady(real)
    demo = launch("demo", "--broker", f"127.0.0.1:{real.broker.port}", I2C2MQTT_STATE_DIR=real.state_dir)
    demo.wait("i2c2mqtt-demo/bridge/availability online")
    assert "-t i2c2mqtt-demo/cellar/pump/set" in demo.output
    assert sum("(simulated)" in payload for payload in retained(real.broker.port).values()) == 11

    demo.process.terminate()
    assert demo.process.wait(PATIENCE) == 0
    assert steady(real) == before
    assert "lost the broker" not in real.log


@pytest.mark.skipif(not shutil.which("mosquitto_pub"), reason="needs mosquitto_pub, which is not installed")
def test_the_lines_that_the_demo_prints_work_when_pasted(launch):
    # The environment describes the user's own broker, which is none of the demo's business.
    demo = launch("demo", "--port", free_port(), I2C2MQTT_MQTT_BASE_TOPIC="home", I2C2MQTT_MQTT_TLS="true")
    for node in ("bridge", "cellar", "hall", "garden", "garage", "attic", "tank", "living", "climate"):
        demo.wait(f"i2c2mqtt/{node}/availability online")
    for line in re.findall(r"(?m)^ +(mosquitto_pub .*)", demo.output):
        subprocess.run(line, shell=True, check=True, timeout=PATIENCE)
    demo.wait("i2c2mqtt/cellar/pump ON")
    demo.wait("i2c2mqtt/living/blind opening")
    demo.wait("i2c2mqtt/tank/mixer 2.5")
    demo.wait('i2c2mqtt/cellar/response/i2c {"status": "ok", "data": []}')
    demo.wait('i2c2mqtt/cellar/response/scan {"status": "ok", "addresses": ["0x48", "0x50"]}')
    assert demo.interrupt() == 0
    assert not re.search("ERROR|Traceback|bridge/error", demo.output)


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_the_embedded_broker_does_not_outlive_the_demo(launch, ending):
    port = free_port()
    demo = launch("demo", "--port", port)
    demo.wait("i2c2mqtt/bridge/availability online")
    demo.process.send_signal(ending)
    status = demo.process.wait(PATIENCE)
    until(lambda: not listens(port), "the broker to end")
    if ending != signal.SIGKILL:
        assert status == 0
        assert not list(demo.temporary.iterdir())


def test_the_demo_does_not_take_a_port_that_is_in_use(launch):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        demo = launch("demo", "--port", port)
        assert demo.process.wait(PATIENCE) == 1
    assert demo.output.startswith(f"i2c2mqtt: port {port} is in use.")
