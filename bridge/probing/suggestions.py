"""What a configuration should say about an adapter that was found, so that using it changes nothing."""

import json
import re
from collections.abc import Mapping
from typing import Any

from adapters.catalogue import driver_class
from adapters.i2c import Limits
from adapters.options import Settings, defaults
from devices.catalogue import board_class
from devices.channel import OUTPUT_ROLES, Role
from devices.chip import Chip

PIN_ROLES = {"analog": Role.ANALOG_IN, "output": Role.DIGITAL_OUT}
"""By a PC-Link pin's stored function, which an entity of another type would rewrite."""


def as_found(kind: str, settings: Settings, info: Mapping[str, Any]) -> Settings:
    """The settings, with what the adapter has told of itself."""
    found = dict(settings)
    if "outputs" in info:
        found["outputs"] = info["outputs"]
    if kind == "pclink_smart_io":  # without it, the bridge would rewrite the stored clock
        found["frequency"] = info["frequency"]
    return found


def written_options(kind: str, settings: Settings) -> dict[str, str]:
    """The options that the file has to name, each with its value as YAML."""
    driver = driver_class(kind)
    always, usual = {driver.place[0], driver.unit_option, "outputs"}, defaults(driver.options)
    return {
        name: _option(name, settings[name])
        for name in map(str, driver.options)
        if name in always or settings.get(name) != usual.get(name)
    }


def board_roles(kind: str, settings: Settings, info: Mapping[str, Any]) -> dict[str, Role]:
    """The adapter's own channels, each with the role that it has now."""
    functions = info.get("pins", {})
    roles = {
        name: PIN_ROLES.get(functions[name], Role.DIGITAL_IN) if name in functions else channel.default
        for name, channel in board_class(kind).channels_for(settings).items()
    }
    return {name: role for name, role in roles.items() if role}


def caveat(chip: type[Chip], limits: Limits) -> str | None:
    """Why a chip should not be taken with its default entities."""
    settings = defaults(chip.options)
    for need in chip.needs(settings):
        if not getattr(limits, need):
            return f"this adapter has no {need.replace('_', ' ')}"
    return "has outputs" if has_outputs(chip) else None


def has_outputs(chip: type[Chip]) -> bool:
    """Whether some of its default entities are outputs. One that the file has to describe has none."""
    try:
        channels = chip.channels_for(defaults(chip.options)).values()
    except KeyError:
        return False
    return any(channel.default and channel.default & OUTPUT_ROLES for channel in channels)


def plain(name: str, value: object) -> str:
    """A value as the configuration file would have it."""
    if name == "frequency" and isinstance(value, int | float):
        return f"{value / 1000:.7g}kHz" if value >= 1000 else f"{value:g}Hz"
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return "unknown" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _option(name: str, value: object) -> str:
    if name == "watchdog":
        return f"{value}s"
    if name == "slave_address":
        return f"{value:#04x}"
    return scalar(value) if isinstance(value, str) else plain(name, value)


def scalar(text: str) -> str:
    """Quoted unless YAML is sure to leave it as it is."""
    bare = re.fullmatch(r"[\w/][\w/.-]*", text, re.ASCII) and text.lower() != "null"
    return text if bare else json.dumps(text, ensure_ascii=False)
