"""`make test-brokers`: NATS, which knows only MQTT 3.1.1, and RabbitMQ, which knows both versions."""

import os
import shutil
import signal
import subprocess
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from tests.bridge.cellar import cellar, count, start_counting
from tests.brokers import free_port, listens
from tests.waiting import until

PATH = os.pathsep.join([os.environ.get("RABBITMQ_BIN", ""), os.environ["PATH"], "/usr/sbin"])


@contextmanager
def serving(name, arguments, port, folder, variables=()):
    program = shutil.which(name, path=PATH)
    assert program, f"{name} is not installed"
    environment = {**os.environ, "PATH": PATH, "HOME": str(folder), **dict(variables)}
    with (folder / f"{name}.log").open("w") as log:
        process = subprocess.Popen(
            [program, *arguments], env=environment, stdout=log, stderr=log, start_new_session=True
        )
    try:
        until(lambda: listens(port), lambda: (folder / f"{name}.log").read_text(), timeout=100)
        yield SimpleNamespace(port=port)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture(scope="module")
def nats(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("nats"), free_port()
    (folder / "nats.conf").write_text(
        f'server_name: test\nlisten: "127.0.0.1:{free_port()}"\njetstream {{store_dir: "{folder}"}}\n'
        f'mqtt {{listen: "127.0.0.1:{port}"}}\n'
    )
    with serving("nats-server", ["-c", folder / "nats.conf"], port, folder) as broker:
        yield broker


@pytest.fixture(scope="module")
def rabbitmq(tmp_path_factory):
    if "RABBITMQ_BIN" not in os.environ and not shutil.which("rabbitmq-server", path=PATH):
        pytest.skip("RabbitMQ is not installed")
    folder, port, mapper = tmp_path_factory.mktemp("rabbitmq"), free_port(), free_port()
    (folder / "plugins").write_text("[rabbitmq_mqtt].")
    (folder / "rabbitmq.conf").write_text(
        f"listeners.tcp = none\nmqtt.listeners.tcp.1 = 127.0.0.1:{port}\n"
        "distribution.listener.interface = 127.0.0.1\n"
    )
    variables = {
        "ERL_EPMD_PORT": str(mapper),
        "ERL_EPMD_ADDRESS": "127.0.0.1",
        "RABBITMQ_NODENAME": "test@localhost",
        "RABBITMQ_DIST_PORT": str(free_port()),
        "RABBITMQ_CONFIG_FILE": str(folder / "rabbitmq.conf"),
        "RABBITMQ_ENABLED_PLUGINS_FILE": str(folder / "plugins"),
        "RABBITMQ_MNESIA_BASE": str(folder / "data"),
        "RABBITMQ_LOG_BASE": str(folder),
    }
    with (
        serving("epmd", [], mapper, folder, variables),  # or RabbitMQ would leave one running
        serving("rabbitmq-server", [], port, folder, variables) as broker,
    ):
        yield broker


@pytest.mark.parametrize(
    ("name", "protocol", "spoken"),
    [("nats", "auto", "3.1.1"), ("rabbitmq", "auto", "5"), ("rabbitmq", "3.1.1", "3.1.1")],
)
def test_the_main_job(request, make_bench, name, protocol, spoken):
    base = f"house{spoken[0]}"
    bench = make_bench(
        cellar({"protocol": protocol, "base_topic": base}), broker=request.getfixturevalue(name)
    )
    bench.publish("cellar/pump/set", "ON", retain=True)
    bench.observer.sync()
    start_counting(bench)
    assert f"with MQTT {spoken}." in bench.log
    assert "pump" in bench.discovery("cellar")["components"]
    count(bench, 7, 7)
    assert not bench.parts["cellar"].output("out0"), "the retained command was obeyed"
    bench.command("cellar/pump", "ON")
    assert bench.request("cellar", "scan")["addresses"] == ["0x48"]
    assert bench.cli("health").returncode == 0
    bench.stop(signal.SIGKILL)
    bench.wait("bridge/availability", "offline")
    shutil.rmtree(bench.state_dir)
    bench.observer.latest.clear()
    bench.start().wait("cellar/meter", "7")
    assert "ERROR" not in bench.log


def test_a_version_that_the_broker_lacks_is_named(make_bench, nats):
    make_bench(cellar({"protocol": "5"}), broker=nats).start(wait=False).wait_log("Check mqtt.protocol")


def test_a_takeover_is_named_at_once_where_the_broker_tells(make_bench, rabbitmq):
    house = make_bench(cellar({"client_id": "twin", "base_topic": "a"}), broker=rabbitmq).start()
    make_bench(cellar({"client_id": "twin", "base_topic": "b"}), broker=rabbitmq).start(wait=False)
    house.wait_log("the broker gave our session to another client")
