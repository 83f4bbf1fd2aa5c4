"""Home Assistant's device-based discovery messages."""

import json
import re
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from bridge import __version__
from bridge.runtime.runtime import Description

Message = Mapping[str, Any]

_DIAGNOSTICS: Message = {
    "connected": {"platform": "binary_sensor", "name": "Connected", "device_class": "connectivity"},
    "link_load": {"name": "Link load", "unit_of_measurement": "%", "state_class": "measurement"},
    "errors": {"name": "Errors", "state_class": "total_increasing"},
    "reconnects": {"name": "Reconnects", "state_class": "total_increasing"},
}


class Footprint(NamedTuple):
    """What one device has left in Home Assistant and on the broker."""

    platforms: Mapping[str, str]
    """By the component's key."""
    topics: list[str]
    """Those that hold its retained states."""
    totals: list[str]
    """Those among them that hold a counter's total."""


def device_id(base_topic: str, node: str) -> str:
    """Different for any two nodes of any two bridges: the first `_` ends the part from the base topic."""
    plain = re.sub(r"[^a-zA-Z0-9]", "-", base_topic)
    if "-" in plain:
        plain += f"-{zlib.crc32(base_topic.encode()):08x}"
    return f"{plain}_{node}"


def describe(node: Description, base_topic: str) -> Message:
    config, components = node.config, dict(node.components)
    levels = [level for level in ("bridge", config.adapter, config.id) if level]
    availability = [{"topic": f"{base_topic}/{level}/availability"} for level in levels]
    device = {
        "identifiers": [device_id(base_topic, config.id)],
        "name": config.name,
        "manufacturer": node.manufacturer,
        "model": node.model,
        "sw_version": node.firmware,
        "via_device": config.adapter and device_id(base_topic, config.adapter),
    }
    if not config.adapter:
        # These tell of an adapter that is away, so they must not go away with it.
        shared = {"platform": "sensor", "entity_category": "diagnostic", "availability": availability[:1]}
        components |= {
            key: {**shared, **own, "state_topic": f"{config.id}/{key}"} for key, own in _DIAGNOSTICS.items()
        }
    return {
        "device": _given(device),
        "origin": {"name": "i2c2mqtt", "sw_version": __version__},
        "availability": availability,
        "availability_mode": "all",
        "qos": 1,
        "components": {
            key: {**_below(base_topic, _given(component)), "unique_id": f"{base_topic}/{config.id}/{key}"}
            for key, component in components.items()
        },
    }


def _below(base_topic: str, component: Message) -> Message:
    return {key: f"{base_topic}/{own}" if key.endswith("_topic") else own for key, own in component.items()}


def _given(keys: Message) -> Message:
    return {key: value for key, value in keys.items() if value is not None}


def footprint(message: Message) -> Footprint:
    components = {
        key: component for key, component in message["components"].items() if "unique_id" in component
    }
    topics = [message["availability"][-1]["topic"]]
    for component in components.values():
        topics += [
            topic
            for key, topic in component.items()
            if key.endswith("state_topic") or key == "position_topic"
        ]
    platforms = {key: component["platform"] for key, component in components.items()}
    totals = [
        one["state_topic"] for one in components.values() if one.get("state_class") == "total_increasing"
    ]
    return Footprint(platforms, topics, totals)


def own_footprint(payload: bytes | bytearray, base_topic: str) -> Footprint | None:
    """The footprint of a retained discovery message, if this bridge sent it."""
    marker = f"{base_topic}/bridge/availability"
    if json.dumps(marker).encode() not in payload:
        return None
    try:
        message = json.loads(payload)
        if message["origin"]["name"] != "i2c2mqtt" or message["availability"][0]["topic"] != marker:
            return None
        found = footprint(message)
        return found._replace(topics=[topic for topic in found.topics if _may_be_ours(topic, base_topic)])
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None  # anyone can publish there


def _may_be_ours(topic: str, base_topic: str) -> bool:
    """Anything but ids below the base topic might be a topic that the broker drops us for."""
    return re.fullmatch(re.escape(base_topic) + r"(/[a-z0-9_-]{1,4096}){2,3}", topic) is not None
