"""The whole file."""

import json
import textwrap
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from adapters.options import Choice, Text
from bridge.cli.kit.mqtt_io import entities
from bridge.cli.kit.mqtt_io.modules import GPIO_MODULES, SENSOR_MODULES, Entry, Module, read_modules
from bridge.cli.kit.mqtt_io.source import REQUIRED, Part, Whole, read_source
from bridge.config import ConfigError, load_text
from bridge.config.broker import PATH, Host, Password, Topic
from bridge.config.names import LONGEST_NAME, NAME, make_id
from bridge.config.nodes import RESERVED_ENTITIES, RESERVED_NODES
from bridge.errors import UsageError
from bridge.probing.suggestions import scalar

HEAD = """\
# Made by i2c2mqtt init from a file of mqtt-io's. Stop mqtt-io before you run it.
# Topics and Home Assistant's entities are new: a state is at BASE_TOPIC/DEVICE/ENTITY, a command at .../set.
# Channels are named as in the data sheets, so mqtt-io's pin 0 of a PCF8574 is p7."""


class Conversion(NamedTuple):
    text: str
    remarks: list[str]
    """What has no counterpart, or works differently."""


def convert(path: Path) -> Conversion:
    top = read_source(path)
    mqtt, discovery, name = _broker(top.child("mqtt"))
    gpio = read_modules(top, "gpio_modules", GPIO_MODULES, ())
    sensors = read_modules(top, "sensor_modules", SENSOR_MODULES, gpio)
    # Outputs first: of two entities on one pin, the load's must be the one that stays.
    for key, modules_key, modules, read in (
        ("digital_outputs", "gpio_modules", gpio, entities.output),
        ("digital_inputs", "gpio_modules", gpio, entities.digital_input),
        ("sensor_inputs", "sensor_modules", sensors, entities.sensor),
    ):
        declared = {name for name, _ in top.entries(modules_key)}
        for entity_name, part in top.entries(key):
            if (module := _module_of(part, modules, declared)) and (entry := read(part, module, discovery)):
                _add(module.device["entities"], entity_name, entry, part)
    for _, part in top.entries("stream_modules"):
        part.remark("a stream module has no counterpart.")
    top.list_the_rest()
    if top.section.report.problems:
        raise ConfigError(top.section.report.problems)
    remarks = [f"line {line}: {text}" for line, text in sorted(top.remarks)]
    if not (gpio or sensors):
        raise UsageError("\n  ".join([f"{path} has no I²C chip that the bridge knows.", *remarks]))
    nodes = list(_yaml(_nodes([*gpio, *sensors], name)))
    load_text("\n".join(nodes), f"what {path} would become")  # the bridge has limits that mqtt-io lacks
    lines = [HEAD, *_comments(remarks), *_yaml({"mqtt": mqtt}), *nodes]
    return Conversion("\n".join(lines) + "\n", remarks)


def _broker(part: Part) -> tuple[Entry, bool, str | None]:
    """The section `mqtt`, whether Home Assistant knew the entities, and by what name."""
    discovery, tls = part.child("ha_discovery"), part.child("tls")
    keepalive = part.offer("keepalive", Whole(1, 64_800))
    user, password = part.take("user", Text()), part.take("password", Password())
    mqtt = {
        "host": part.take("host", Host()),
        "port": part.take("port", Whole(1, 65535), 1883),
        "username": user,
        "password": password.text if user and password else None,
        "client_id": part.offer("client_id", Text()),
        "base_topic": part.offer("topic_prefix", lambda value: Topic()(Text()(value).strip("/"))),
        "discovery_prefix": discovery.offer("prefix", Topic()),
        "keepalive": keepalive and f"{keepalive}s",
        "protocol": part.offer("protocol", Choice("3.1.1")),
    }
    if not mqtt["host"]:
        part.remark("it names no host, so the broker is taken to be on this computer.")
    if password and not user:
        part.remark("password is left out, since MQTT sends none without a user.", "password")
    if tls.flag("enabled"):
        names = {"ca_file": "ca_certs", "cert_file": "certfile", "key_file": "keyfile"}
        options = {ours: file for ours, theirs in names.items() if (file := tls.take(theirs, PATH))}
        unchecked = tls.take("cert_reqs", Text()) == "CERT_NONE"
        if tls.flag("insecure") and not unchecked:
            tls.remark("the broker's name is now checked too. verify: false would check nothing.", "insecure")
        mqtt["tls"] = (options | {"verify": False} if unchecked else options) or True
        tls.list_the_rest()
    announced, name = discovery.flag("enabled"), discovery.offer("name", NAME)
    if not announced:
        part.remark("discovery was off. The bridge always announces its entities.", "ha_discovery")
    discovery.list_the_rest()
    part.list_the_rest()
    return {key: value for key, value in mqtt.items() if value is not None}, announced, name


def _module_of(part: Part, modules: Sequence[Module], declared: Collection[str]) -> Module | None:
    name = part.take("module", Text(), REQUIRED)
    found = next((module for module in modules if module.name == name), None)
    if name and name not in declared:
        part.section.error("module", "no module has this name. Check its spelling.")
    elif not found:
        part.remark(f"is left out with its module {name}.")
    return found


def _add(found: Entry, name: str, entry: Entry, part: Part) -> None:
    for other, taken in found.items():
        if taken.get("channel") == entry.get("channel"):
            part.remark(f"is left out, since {other} already uses {entry.get('channel')}.")
            return
    found[_free_name(name, [*found, *RESERVED_ENTITIES])] = entry


def _free_name(name: str, taken: Collection[str]) -> str:
    """Names that differ for mqtt-io can have one id here."""
    ids, stem, number = set(map(make_id, taken)), name[: LONGEST_NAME - 5], 1
    name = stem
    while make_id(name) in ids:
        number += 1
        name = f"{stem}_{number}"
    return name


def _nodes(modules: Sequence[Module], name: str | None) -> Entry:
    buses = sorted({module.bus for module in modules})
    adapters = {f"i2c{bus}": {"type": "linux_i2c", "bus": bus} for bus in buses}
    for bus in buses if name else ():
        adapters[f"i2c{bus}"]["name"] = name if len(buses) == 1 else f"{name} {bus}"[-LONGEST_NAME:]
    devices: Entry = {}
    for module in modules:
        if not any(device is module.device for device in devices.values()):
            devices[_free_name(module.name, [*adapters, *devices, *RESERVED_NODES])] = module.device
    return {"adapters": adapters, "devices": devices}


def _comments(remarks: Sequence[str]) -> Iterator[str]:
    if remarks:
        yield "#\n# What has no counterpart, or works differently, by its line in mqtt-io's file:"
    for remark in remarks:
        yield textwrap.fill(remark, 110, initial_indent="# - ", subsequent_indent="#   ")


def _yaml(mapping: Entry, depth: int = 0) -> Iterator[str]:
    """Blocks down to a device's options, and one line for each entity."""
    for key, value in mapping.items():
        start = ("  " * depth or "\n") + f"{scalar(key)}:"
        if isinstance(value, dict) and value and depth < 3:
            yield start
            yield from _yaml(value, depth + 1)
        else:
            yield f"{start} {_inline(key, value)}"


def _inline(key: str, value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name}: {_inline(name, inner)}" for name, inner in value.items()) + "}"
    if key == "password":  # escaped, so that no blank or quote in it is tidied away
        return json.dumps(value) if max(str(value)) <= "\uffff" else json.dumps(value, ensure_ascii=False)
    if key == "address":
        return f"{value:#04x}"
    return scalar(value) if isinstance(value, str) else json.dumps(value)
