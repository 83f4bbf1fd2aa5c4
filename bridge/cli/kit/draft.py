"""The configuration that `init` prints."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from adapters.catalogue import driver_class
from adapters.i2c import Limits
from adapters.linux_i2c import buses
from adapters.options import Settings
from bridge.cli.kit.ports import stable_name
from bridge.cli.kit.recognition import EEPROM_ADDRESSES, candidates
from bridge.cli.kit.target import Target, defaults
from bridge.cli.kit.terminal import plain
from bridge.entities import default_type
from devices.catalogue import board_class
from devices.channel import OUTPUT_ROLES, Role
from devices.chip import Chip

PIN_ROLES = {"analog": Role.ANALOG_IN, "output": Role.DIGITAL_OUT}
"""By a PC-Link pin's stored function, which an entity of another type would rewrite."""

HEAD = """\
# Made by i2c2mqtt init. Nothing in it is an output until you remove a #.
# Check your changes with: i2c2mqtt check -c FILE
mqtt:
  host: localhost
  # username: i2c2mqtt
  # password: !secret mqtt_password  # from secrets.yaml beside this file
"""


class Survey(NamedTuple):
    info: Mapping[str, Any]
    chips: Mapping[int, type[Chip] | None]
    """Each address that answers, with the chip whose id was found there."""
    trouble: str | None
    """Why the scan could not tell."""


def draft(target: Target, survey: Survey) -> str:
    lines = [HEAD, "adapters:", f"  {_scalar(target.name)}:"]
    lines += [f"    {line}" for line in _adapter(target, survey.info)]
    if survey.chips:
        lines += ["", "devices:"]
        for address, chip in survey.chips.items():
            lines += [f"  {line}" for line in _device(target, address, chip)]
    else:
        lines += ["", f"# No devices: {survey.trouble or 'no chip answers on the bus.'}"]
    return "\n".join(lines) + "\n"


def _adapter(target: Target, info: Mapping[str, Any]) -> Iterator[str]:
    driver = driver_class(target.kind)
    settings = dict(target.settings)
    always = {driver.place[0], driver.unit_option, "outputs"}
    if "outputs" in info:
        settings["outputs"] = info["outputs"]
    if target.kind == "pclink_smart_io":  # without it, the daemon would rewrite the stored clock
        settings["frequency"] = info["frequency"]
    yield f"type: {target.kind}" + (f"  # firmware {info['firmware']}" if info.get("firmware") else "")
    usual = defaults(driver.options)
    for name in map(str, driver.options):
        if name in always or settings.get(name) != usual.get(name):
            yield f"{name}: {_option(name, settings[name])}"
    port = settings.get("port")
    if isinstance(port, str) and not target.simulated and (stable := stable_name(port)) != port:
        yield f"# This name for the port survives replugging: {_scalar(stable)}"
    bus = settings.get("bus")
    if isinstance(bus, str) and not target.simulated and (stable := buses.stable_name(bus)) != bus:
        yield f"# This name for the bus survives replugging: {_scalar(stable)}"
    yield "# raw_i2c: true  # allows request/i2c"
    yield from _entities(target.kind, settings, info.get("pins", {}))


def _entities(kind: str, settings: Settings, functions: Mapping[str, str]) -> Iterator[str]:
    """All are named, since the default entities would include the outputs."""
    inputs: list[str] = []
    outputs: list[str] = []
    for name, channel in board_class(kind).channels_for(settings).items():
        role = PIN_ROLES.get(functions[name], Role.DIGITAL_IN) if name in functions else channel.default
        if role:
            entity = f"{name}: {{type: {default_type(role)}, channel: {name}}}"
            (outputs if role & OUTPUT_ROLES else inputs).append(entity)
    yield "entities:" if inputs else "entities: {}"
    yield from (f"  {entity}" for entity in inputs)
    yield from (f"  # {entity}" for entity in outputs)


def _device(target: Target, address: int, found: type[Chip] | None) -> Iterator[str]:
    def entry(kind: str) -> str:
        place = f"adapter: {_scalar(target.name)}, address: {address:#04x}"
        return f"{kind}_{address:02x}: {{type: {kind}, {place}}}"

    limits = driver_class(target.kind).limits
    if found and not _caveat(found, limits):
        yield f"# {address:#04x} is the {found.model}, by its id."
        yield entry(found.types[0])
        return
    if address in EEPROM_ADDRESSES:
        yield f"# {address:#04x} is probably an EEPROM: see i2c2mqtt eeprom --help. If not, choose one:"
    elif found:
        yield f"# {address:#04x} is the {found.model}, by its id."
    elif candidates(address):
        yield f"# {address:#04x} answers, but cannot be told by an id. Choose one:"
    else:
        yield f"# {address:#04x} answers, but no chip that i2c2mqtt knows is there. Describe its registers."
    for chip in [found] if found else candidates(address):
        caveat = _caveat(chip, limits)
        yield f"# {entry(chip.types[0])}" + (f"  # {caveat}" if caveat else "")


def _caveat(chip: type[Chip], limits: Limits) -> str | None:
    settings = defaults(chip.options)
    for need in chip.needs(settings):
        if not getattr(limits, need):
            return f"this adapter has no {need.replace('_', ' ')}"
    roles = [channel.default for channel in chip.channels_for(settings).values() if channel.default]
    return "has outputs" if any(role & OUTPUT_ROLES for role in roles) else None


def _option(name: str, value: object) -> str:
    if name == "watchdog":
        return f"{value}s"
    if name == "slave_address":
        return f"{value:#04x}"
    return _scalar(value) if isinstance(value, str) else plain(name, value)


def _scalar(text: str) -> str:
    """Quoted unless YAML is sure to leave it as it is."""
    bare = re.fullmatch(r"[\w/][\w/.-]*", text, re.ASCII) and text.lower() != "null"
    return text if bare else json.dumps(text, ensure_ascii=False)
