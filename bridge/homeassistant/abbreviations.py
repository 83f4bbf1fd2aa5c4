"""A discovery message as text: in full, or in Home Assistant's short forms for a broker with a size limit."""

import json
from collections.abc import Mapping
from typing import Any

Message = Mapping[str, Any]

_SHORT = {
    "availability": "avty",
    "availability_mode": "avty_mode",
    "command_topic": "cmd_t",
    "components": "cmps",
    "device": "dev",
    "device_class": "dev_cla",
    "entity_category": "ent_cat",
    "event_types": "evt_typ",
    "identifiers": "ids",
    "manufacturer": "mf",
    "model": "mdl",
    "origin": "o",
    "platform": "p",
    "state_class": "stat_cla",
    "state_topic": "stat_t",
    "suggested_display_precision": "sug_dsp_prc",
    "sw_version": "sw",
    "topic": "t",
    "unique_id": "uniq_id",
    "unit_of_measurement": "unit_of_meas",
}
_LONG = {short: long for long, short in _SHORT.items()}


def as_text(message: Message) -> str:
    return json.dumps(message, separators=(",", ":"))


def abbreviated(message: Message) -> Message:
    return _renamed(message, _SHORT)


def expanded(message: Message) -> Message:
    return _renamed(message, _LONG)


def _renamed(keys: Message, names: Mapping[str, str]) -> Message:
    renamed: dict[str, Any] = {}
    for key, value in keys.items():
        if key in ("components", "cmps"):  # whose own keys are users' names
            value = {name: _renamed(component, names) for name, component in value.items()}
        elif isinstance(value, dict):
            value = _renamed(value, names)
        elif key in ("availability", "avty"):
            value = [_renamed(entry, names) for entry in value]
        renamed[names.get(key, key)] = value
    return renamed
