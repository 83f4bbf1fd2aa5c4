"""mqtt-io's inputs, outputs and sensors as entities. Each function returns None for one that is left out."""

from adapters.options import Choice, Number, Text, suggest
from bridge.cli.kit.mqtt_io.modules import Entry, Module
from bridge.cli.kit.mqtt_io.source import REQUIRED, Part, Whole
from bridge.config.entities import entity_form
from bridge.entities.device_classes import units
from bridge.entities.payloads import MOST_DIGITS
from devices.catalogue import chip_class

ON_WORDS, OFF_WORDS = ("on", "1", "true"), ("off", "0", "false")
OUTPUT_KEYS = (
    *("name", "module", "pin", "on_payload", "off_payload", "inverted", "timed_set_ms", "initial"),
    *("publish_initial", "retain", "ha_discovery"),
)
LONGEST_TIME = 86_400
"""In seconds."""


def output(part: Part, module: Module, discovery: bool) -> Entry | None:
    channel, invert = _pin(part, module), _is_inverted(part, discovery)
    entry: Entry = {"channel": channel, "invert": invert or None}
    # mqtt-io's initial is the pin's level, whatever inverted says. It starts an XL9535 with all pins low.
    initial = part.take("initial", Choice("high", "low"), "low" if module.module == "xl9535" else None)
    starts_on = initial is not None and (initial == "high") != invert
    if initial:
        entry["restore"] = "on" if starts_on else "off"
    if milliseconds := part.take("timed_set_ms", Whole(0, LONGEST_TIME * 1000)):
        if starts_on:
            part.remark(
                "it rests on, and timed_set_ms ended each OFF. That has no counterpart: it now STAYS off "
                "until the next ON. If the load is in fact at rest then, change invert and add pulse.",
                "timed_set_ms",
            )
        else:
            entry["pulse"] = f"{milliseconds}ms"
            part.remark("ON is still a pulse, but OFF no longer switches it on afterwards.", "timed_set_ms")
    part.skip("publish_initial")  # the bridge always does
    for key in [key for key in part.section.block if key not in OUTPUT_KEYS]:  # perhaps a misspelt inverted
        part.section.error(key, f"mqtt-io knows no such key. {suggest(key, OUTPUT_KEYS)}")
    return _shown(part, entry, "switch", "light", "valve")


def digital_input(part: Part, module: Module, discovery: bool) -> Entry | None:
    if module.module in ("xl9535", "dockerpi"):
        part.remark(f"is left out, since mqtt-io cannot read an input on its {module.module} either.")
        return None
    entry: Entry = {"channel": _pin(part, module), "invert": _is_inverted(part, discovery) or None}
    pullup, pulldown = part.flag("pullup"), part.flag("pulldown")
    if pullup and module.module == "mcp23017":  # the others' are always on
        entry["pullup"] = True
    if pulldown and not pullup:
        part.remark("pulldown has no counterpart, since the chip has none.", "pulldown")
    if seconds := part.take("poll_interval", Number(0, LONGEST_TIME)):
        entry["interval"] = f"{max(round(seconds * 1000), 1)}ms"
    if part.take("interrupt", Text()):
        part.remark("interrupt has no counterpart on a Linux bus. The pin is polled.", "interrupt")
    return _shown(part, entry, "binary_sensor")


def sensor(part: Part, module: Module, discovery: bool) -> Entry | None:
    readings = module.kind.readings
    entry: Entry
    if readings:
        entry = {"channel": readings[part.take("type", Choice(*readings), next(iter(readings)))]}
        if entry["channel"] == "shunt_voltage":
            entry |= {"scale": 1000, "unit": "mV"}
    else:
        entry = {"channel": module.kind.pins[part.take("pin", Whole(0, 3), 0)]}
        if part.take("type", Choice("value", "voltage"), "value") == "value":  # the converter's raw number
            entry |= {"scale": round(0x8000 / module.device["full_scale"], 4), "unit": "counts"}
    entry["interval"] = f"{part.take('interval', Whole(1, LONGEST_TIME), 60)}s"
    entry["precision"] = min(part.take("digits", Whole(0, 100), 2), MOST_DIGITS)
    chip = chip_class(module.kind.type)
    assert chip
    quantity = chip.channels_for({"shunt": 1, **module.device})[entry["channel"]].quantity
    return _shown(part, entry, "sensor", unit=entry.get("unit", quantity and quantity.unit))


def _pin(part: Part, module: Module) -> str | None:
    pins = module.kind.pins
    return pins.get(part.take("pin", Whole(min(pins), max(pins)), REQUIRED))


def _is_inverted(part: Part, discovery: bool) -> bool:
    """Some files invert by swapping the payloads. Through discovery, Home Assistant never saw that."""
    inverted = part.flag("inverted")
    on, off = part.take("on_payload", Text(), "ON"), part.take("off_payload", Text(), "OFF")
    swapped = on.lower() in OFF_WORDS and off.lower() in ON_WORDS
    if swapped and discovery:
        text = f"on and off are as in Home Assistant. The payload {off} meant off there; now ON means on."
        part.remark(text, "on_payload")
    elif swapped:
        part.remark(f"its payloads were swapped, so invert is too: ON means what {off} meant.", "on_payload")
    elif (on, off) != ("ON", "OFF"):
        part.remark(f"its payloads are now ON for {on} and OFF for {off}.", "on_payload")
    return inverted != (swapped and not discovery)


def _shown(part: Part, entry: Entry, *types: str, unit: str | None = None) -> Entry:
    """Adds what `ha_discovery` says. `types` are those that can stand for it, the usual one first."""
    shown = part.child("ha_discovery")
    kind = shown.offer("component", Choice(*types)) or types[0]
    validators = entity_form(kind).validators
    keys = ["name", "icon", "entity_category", "device_class"]
    given = {key: shown.offer(key, validators[key]) for key in keys}
    if kind == "sensor":
        if "value_template" not in shown.section.block:  # or the unit is that of the template's result
            given["unit"] = shown.offer("unit_of_measurement", validators["unit"])
        unit = given.get("unit") or unit
        if given["device_class"] and (unit or "") not in units(given["device_class"]):
            shown.remark(f"device_class is left out, since it does not go with {unit}.", "device_class")
            given["device_class"] = None
    shown.list_the_rest()
    part.skip("retain")  # the bridge retains every state
    part.list_the_rest()
    whole = {**entry, **{key: value for key, value in given.items() if value}}
    return {"type": kind, **{key: value for key, value in whole.items() if value is not None}}
