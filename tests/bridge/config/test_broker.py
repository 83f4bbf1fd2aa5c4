"""The mqtt section, the environment and secrets."""

import json
import traceback
from pathlib import Path

import pytest
import yaml

from bridge.config import ConfigError
from bridge.config.dump import as_json
from bridge.config.model import Mqtt, Tls
from tests.bridge.config.configs import (
    CELLAR,
    clean_environment,  # noqa: F401
    loaded,
    problem,
    problems,
    with_devices,
)


def mqtt(flow):
    return f"{CELLAR}mqtt: {{{flow}}}\n"


def test_mqtt_is_optional():
    assert loaded(CELLAR).mqtt == Mqtt(
        "localhost", 1883, None, None, "i2c2mqtt", "homeassistant", "i2c2mqtt", 30, None
    )


def test_tls_changes_the_default_port():
    found = loaded(mqtt("tls: true")).mqtt
    assert (found.port, found.tls) == (8883, Tls(verify=True))


def test_certificates_are_found_beside_the_file_and_must_exist(tmp_path):
    text, name = mqtt("tls: {ca_file: ca.pem}"), tmp_path / "config.yaml"
    assert f"mqtt.tls.ca_file: cannot read {tmp_path / 'ca.pem'}" in problem(text, name)
    (tmp_path / "ca.pem").touch()
    assert loaded(text, name).mqtt.tls == Tls(ca_file=tmp_path / "ca.pem")
    assert "Add cert_file" in problem(mqtt("tls: {key_file: ca.pem}"), name)


@pytest.mark.parametrize("host", ["core-mosquitto", "my_broker.local.", "10.0.0.2", "::1", "büro.example"])
def test_a_host_is_a_name_or_an_address(host):
    assert loaded(mqtt(f'host: "{host}"')).mqtt.host == host


@pytest.mark.parametrize(
    ("flow", "cause"),
    [
        ("host: a..b", "not a host name"),
        ("host: a b", "not a host name"),
        ("host: 192.168.1.500", "not a host name"),
        (f"host: {'a' * 64}", "not a host name"),
        ("host: broker:1883", "the key port"),
        ("host: mqtt://broker", "found a URL"),
        ("base_topic: a/+", "wildcard"),
        ("base_topic: $SYS", "begins with $"),
        ("base_topic: a//b", "empty level"),
        ("discovery_prefix: a/", "empty level"),
        ("password: x", "Add username"),
        ("prot: 1883", "Did you mean port?"),
    ],
)
def test_a_wrong_broker_setting_is_explained(flow, cause):
    assert cause in problem(mqtt(flow))


def test_the_environment_overrides_the_file(monkeypatch, tmp_path):
    (tmp_path / "password").write_text("0123 \n")
    monkeypatch.setenv("I2C2MQTT_MQTT_HOST", "other")
    monkeypatch.setenv("I2C2MQTT_MQTT_PASSWORD_FILE", str(tmp_path / "password"))
    monkeypatch.setenv("I2C2MQTT_MQTT_USERNAME", "")
    found = loaded(mqtt("host: first, username: bob, password: !secret absent")).mqtt
    assert (found.host, found.username, found.password.text) == ("other", "bob", "0123 ")


def test_switching_tls_on_keeps_the_files_settings(monkeypatch):
    monkeypatch.setenv("I2C2MQTT_MQTT_TLS", "true")
    assert loaded(mqtt("tls: {verify: false}")).mqtt.tls == Tls(verify=False)
    monkeypatch.setenv("I2C2MQTT_MQTT_TLS", "false")
    assert loaded(mqtt("tls: {verify: false}")).mqtt.tls is None


def test_a_wrong_variable_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("I2C2MQTT_MQTT_PORT", "many")
    monkeypatch.setenv("I2C2MQTT_MQTT_HOST", "a")
    monkeypatch.setenv("I2C2MQTT_MQTT_HOST_FILE", "b")
    monkeypatch.setenv("I2C2MQTT_MQTT_USERNAME_FILE", str(tmp_path / "absent"))
    host, port, username = problems(CELLAR)
    assert host.startswith("environment: I2C2MQTT_MQTT_HOST: both")
    assert port.startswith("environment: I2C2MQTT_MQTT_PORT: 'many' is not a whole number")
    assert "I2C2MQTT_MQTT_USERNAME_FILE: cannot read the file" in username


def test_the_state_directory_comes_from_the_first_source_that_names_one(monkeypatch, tmp_path):
    text = mqtt("base_topic: Home/East")
    monkeypatch.setenv("HOME", "/home/someone")
    assert loaded(text).state_dir == Path("/home/someone/.local/state/i2c2mqtt/home_east")
    for variable, value, expected in [
        ("XDG_STATE_HOME", "/xdg", "/xdg/i2c2mqtt/home_east"),
        ("STATE_DIRECTORY", "/var/lib/a:/var/lib/b", "/var/lib/a"),
        ("I2C2MQTT_STATE_DIR", "/data", "/data"),
    ]:
        monkeypatch.setenv(variable, value)
        assert loaded(text).state_dir == Path(expected)
    assert loaded(text + "state_dir: state", tmp_path / "config.yaml").state_dir == tmp_path / "state"


def test_secrets_come_from_beside_the_file_and_from_the_environment(tmp_path, monkeypatch):
    (tmp_path / "secrets.yaml").write_text("word: 012345\r\n", encoding="utf-16")
    (tmp_path / "user").write_text("bob\n")
    monkeypatch.setenv("BROKER_USER_FILE", str(tmp_path / "user"))
    found = loaded(mqtt("username: !env BROKER_USER, password: !secret word"), tmp_path / "config.yaml").mqtt
    assert (found.username, found.password.text) == ("bob", "012345")
    assert "012345" not in repr(found)


def test_a_missing_secret_is_explained(tmp_path):
    text, name = mqtt("username: !secret usr"), tmp_path / "config.yaml"
    assert "secrets.yaml: cannot read the file" in problem(text, name)
    (tmp_path / "secrets.yaml").write_text("user: bob")
    assert problem(text, name).endswith("secrets.yaml has no 'usr'. Did you mean user?")
    assert "no variable 'NOT_SET_ANYWHERE'" in problem(mqtt("username: !env NOT_SET_ANYWHERE"))


def test_printing_hides_all_that_came_from_a_secret(tmp_path):
    (tmp_path / "secrets.yaml").write_text("topic: hunter2\naddress: 0x27\nname: hunter3")
    text = with_devices(
        "Große Halle:",
        "  {type: pcf8574, adapter: cellar, address: !secret address, entities: {",
        "    Tür: {type: binary_sensor, channel: p0, name: !secret name}}}",
    )
    text += "mqtt: {username: bob, password: hunter4, base_topic: !secret topic}"
    printed = as_json(loaded(text, tmp_path / "config.yaml"))
    assert "hunter" not in printed
    assert json.loads(printed)["devices"]["grosse_halle"]["address"] == "***"
    assert json.loads(printed)["mqtt"]["username"] == "bob"


def shown(text, name):
    with pytest.raises(ConfigError) as caught:
        loaded(text, name)
    return "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("pure_python", [False, True])
@pytest.mark.parametrize(
    "line",
    [
        'password: "hunter2',
        'password: "\\qhunter2"',
        "password: *hunter2",
        "password: &hunter2",
        "password: !hunter2",
        "password: !hunter2!x y",
        "password: @hunter2",
        "password: {hunter2, hunter2}",
        "password: [hunter2]",
        "password: hunter2: x",
        "password:hunter2",
        "{password:hunter2}",
        "{password: a,hunter2}",
        "{password: a, hunter2}",
        "{password: a,b,c, hunter2}",
    ],
)
def test_no_error_shows_a_password(line, pure_python, tmp_path, monkeypatch):
    if pure_python:
        monkeypatch.delattr(yaml, "CBaseLoader", raising=False)
    name = tmp_path / "config.yaml"
    assert "hunter2" not in shown(f"{CELLAR}mqtt:\n  {line}\n", name)
    (tmp_path / "secrets.yaml").write_text(line)
    assert "hunter2" not in shown(mqtt("username: a, password: !secret password"), name)


@pytest.mark.parametrize(
    "text",
    [
        mqtt("port: !env HIDDEN"),
        mqtt("tls: {ca_file: !env HIDDEN}"),
        mqtt("host: mqtt://bob:hunter2@broker"),
        with_devices("a: {type: !env HIDDEN, adapter: !env HIDDEN}"),
        CELLAR.replace("entities: {}", "raw_i2c: [0x20, !env HIDDEN]"),
    ],
)
def test_no_error_shows_a_hidden_value(text, monkeypatch):
    monkeypatch.setenv("HIDDEN", "hunter2")
    assert "hunter2" not in shown(text, "config.yaml")
