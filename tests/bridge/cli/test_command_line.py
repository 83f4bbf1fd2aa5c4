"""`check`, `-v` and the exit status, as a shell sees them."""

import json
import re
import subprocess

import jsonschema
import pytest

from tests.bench import COMMAND
from tests.bridge.cellar import cellar, environment

RELAYS = """\
mqtt: {username: bridge, password: open sesame}
state_dir: state
adapters:
  cellar: {type: daubach_rs232, port: /nowhere, entities: {}}
devices:
  Küche:
    type: PCF8574
    adapter: cellar
    address: 20h
    entities:
      fan: {type: switch, channel: P0, max_on: 2 min}
"""


@pytest.fixture
def shell(tmp_path):
    (tmp_path / "config.yaml").write_text(RELAYS, encoding="utf-8")

    def shell(*arguments, **variables):
        options = {"cwd": tmp_path, "env": environment(**variables), "timeout": 60}
        return subprocess.run([*COMMAND, *arguments], capture_output=True, encoding="utf-8", **options)

    return shell


def test_check_passes_a_file_with_a_warning_and_makes_no_state(shell, tmp_path):
    result = shell("check")
    assert result.returncode == 0
    assert result.stdout.startswith("config.yaml is valid.\nadapters: 1, devices: 1, entities: 1\n")
    assert re.fullmatch(r"warning: config.yaml:11: .*fan.*power-up.*\n", result.stderr)
    assert not (tmp_path / "state").exists()


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_check_prints_nothing_but_json_and_no_password(shell, encoding):
    result = shell("check", "--print", PYTHONIOENCODING=encoding)
    printed = json.loads(result.stdout)
    device = printed["devices"]["kuche"]
    assert (device["name"], device["address"], device["entities"]["fan"]["max_on"]) == ("Küche", "0x20", 120)
    assert printed["mqtt"]["password"] == "***"
    assert "sesame" not in result.stdout + result.stderr


def test_check_prints_a_schema_without_needing_a_file(shell):
    schema = json.loads(shell("check", "--schema", "-c", "missing.yaml").stdout)
    jsonschema.validators.validator_for(schema).check_schema(schema)
    assert "adapters" in schema["properties"]


@pytest.mark.parametrize("command", ["check", "run", "purge"])
def test_a_wrong_file_gets_every_mistake_and_status_2_and_touches_nothing(make_bench, command):
    bench = make_bench(cellar())
    bench.configure(cellar(pump="{type: switch, channel: out9}", door="{type: sensro, channel: in0}"))
    result = bench.cli(command)
    assert (result.returncode, result.stdout) == (2, "")
    assert [line.split(": ")[1] for line in result.stderr.splitlines()] == [
        "adapters.cellar.entities.door.type",
        "adapters.cellar.entities.pump.channel",
    ]
    assert not bench.ports["cellar"].requests
    assert not bench.state_dir.exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "COMMAND"),
        (["chekc"], "invalid choice"),
        (["check", "--print", "--schema"], "not allowed with"),
        (["health", "-c", "missing.yaml"], "missing.yaml"),
        (["demo", "--port", "70000"], "not a port"),
        (["demo", "--broker", "me:sesame@localhost"], "takes a host and a port"),
    ],
)
def test_a_wrong_call_gets_its_cause_and_status_2(shell, arguments, cause):
    result = shell(*arguments)
    assert result.returncode == 2
    assert cause in result.stderr
    assert not re.search("Traceback|sesame", result.stderr)


def test_the_file_may_be_named_in_the_environment(shell, tmp_path):
    (tmp_path / "config.yaml").rename(tmp_path / "other.yaml")
    assert shell("check", I2C2MQTT_CONFIG="other.yaml").stdout.startswith("other.yaml is valid.")


def test_the_wire_is_traced_in_hex_only_when_asked(make_bench):
    bench = make_bench(cellar()).start()
    port = bench.ports["cellar"].settings["port"]
    bench.stop()
    assert port not in bench.log
    bench.start("-v").command("cellar/pump", "ON")
    # The manual's command for the outputs is O and their pattern, and its acknowledgement is O.
    assert re.search(f"{re.escape(port)} > 4f 01\n.*{re.escape(port)} < 4f\n", bench.log)
