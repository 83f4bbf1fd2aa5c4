"""mqtt-io's modules as chips, with its numbering of their pins."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from adapters.options import Choice, Number, Text
from bridge.cli.kit.mqtt_io.source import REQUIRED, Part, Whole
from bridge.config.nodes import ChipAddress
from devices.catalogue import chip_class

Entry = dict[str, Any]
"""A mapping of the new file."""
USUAL_BUS = 1
"""A Raspberry Pi's, for modules that take the board's own."""
ADS_RANGES = {0.67: 6.144, 1: 4.096, 2: 2.048, 4: 1.024, 8: 0.512, 16: 0.256}
"""Volts by gain."""


class Kind(NamedTuple):
    type: str
    pins: Mapping[int, str] = {}
    """The channel for each of mqtt-io's pin numbers."""
    readings: Mapping[str, str] = {}
    """The channel for each `type` of a sensor input, its default first."""
    address: object = REQUIRED
    names_bus: bool = True


def _same(*names: str) -> dict[str, str]:
    return {name: name for name in names}


GPIO_MODULES = {
    # The libraries pcf8574 and pcf8575 count from the highest bit down.
    "pcf8574": Kind("pcf8574", {pin: f"p{7 - pin}" for pin in range(8)}),
    "pcf8575": Kind("pcf8575", {pin: f"p{15 - pin}" for pin in range(16)}),
    "mcp23017": Kind(
        "mcp23017", {pin: f"{'ab'[pin // 8]}{pin % 8}" for pin in range(16)}, address=0x20, names_bus=False
    ),
    "xl9535": Kind("pca9555", {pin: f"p{pin}" for pin in range(16)}),
    "dockerpi": Kind("registers", {pin: f"relay{pin}" for pin in range(1, 5)}, address=0x11),
}
SENSOR_MODULES = {
    "ads1x15": Kind("ads1115", {pin: f"ain{pin}" for pin in range(4)}, address=0x48, names_bus=False),
    "aht20": Kind("aht20", readings=_same("temperature", "humidity"), address=0x38, names_bus=False),
    "bh1750": Kind("bh1750", readings=_same("illuminance")),
    "bme280": Kind("bme280", readings=_same("temperature", "humidity", "pressure")),
    "ina219": Kind(
        "ina219", readings=_same("power", "current", "shunt_voltage") | {"bus_voltage": "voltage"}
    ),
    "lm75": Kind("lm75", readings=_same("temperature")),
    "sht4x": Kind("sht4x", readings=_same("temperature", "humidity"), address=0x44, names_bus=False),
}
_ADVICE = {
    "ds18b": "The bridge reads DS18B20 probes through a DS2482.",
    **dict.fromkeys(
        ("adxl345", "as3935", "bme680", "bmp085", "ens160", "tsl2561", "veml6075", "veml7700"),
        "Try the device type circuitpython or registers.",
    ),
}


class Module(NamedTuple):
    name: str
    module: str
    kind: Kind
    bus: int
    device: Entry
    """Two modules at one address share it."""


def read_modules(top: Part, key: str, known: Mapping[str, Kind], others: Sequence[Module]) -> list[Module]:
    modules: list[Module] = []
    for name, part in top.entries(key):
        module = part.take("module", Text(), REQUIRED)
        if module not in known:
            part.remark(f"the module {module} has no counterpart. {_ADVICE.get(module, '')}".rstrip())
        elif any(other.name == name for other in modules):
            part.section.error("name", "another module has this name, which mqtt-io refuses too. Rename one.")
        else:
            modules.append(_read(name, module, known[module], part, [*others, *modules]))
    return modules


def _read(name: str, module: str, kind: Kind, part: Part, others: Sequence[Module]) -> Module:
    chip = chip_class(kind.type)
    assert chip
    address = part.take(
        "dev_addr" if module == "dockerpi" else "chip_addr",
        lambda value: ChipAddress(chip)(Whole(0, 0xFF)(value)),
        kind.address,
    )
    bus = part.take("i2c_bus_num", Whole(0, 1 << 20), USUAL_BUS) if kind.names_bus else USUAL_BUS
    if not kind.names_bus:
        part.remark("mqtt-io took the board's own bus. Bus 1 is assumed, as on a Raspberry Pi.")
    device = {"type": kind.type, "adapter": f"i2c{bus}", "address": address, **_options(module, part)}
    part.skip("cleanup")  # it does nothing for these modules
    part.list_the_rest()
    for other in others:
        if (other.bus, other.device["address"]) == (bus, address):
            if other.device != {**device, "entities": {}}:
                part.section.error("name", f"{other.name} describes the chip at this address differently.")
            return Module(name, module, kind, bus, other.device)
    return Module(name, module, kind, bus, {**device, "entities": {}})


def _options(module: str, part: Part) -> Entry:
    if module == "ads1x15":
        part.skip("pins")
        kind = part.take("type", Choice("ads1015", "ads1115"), REQUIRED)
        gain = part.take("gain", lambda value: _gain(Number()(value)), 1)
        return {"type": kind, "full_scale": ADS_RANGES[gain]}
    if module == "ina219":
        return {"shunt": part.take("shunt_ohms", Number(1e-6), 0.1)}
    if module == "xl9535":
        part.remark("mqtt-io drove its unused pins low. The bridge leaves them as they are.")
    if module == "dockerpi":
        relay = {"mask": 1, "other_bits": 0, "digital": True, "writable": True}
        channels = {name: {"register": pin, **relay} for pin, name in GPIO_MODULES[module].pins.items()}
        return {"auto_increment": False, "channels": channels}
    return {}


def _gain(number: float) -> float:
    return float(Choice(*map(str, ADS_RANGES))(f"{round(number, 2):g}"))
