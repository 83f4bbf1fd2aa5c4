"""What `--simulate` stands in for an adapter: its simulator, with a few chips on the bus."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager

from adapters.links.link import Link
from adapters.options import Settings
from adapters.simulated.catalogue import make_firmware, make_port
from adapters.simulated.daubach_rs232 import DaubachFirmware
from adapters.simulated.i2cdriver import I2cDriverFirmware
from bridge.config.model import NodeConfig
from devices.simulated.eeprom import EepromModel
from devices.simulated.model import make_model

CHIPS = {0x18: "mcp9808", 0x20: "pcf8574", 0x48: "pcf8591", 0x76: "bme280"}
EEPROM_ADDRESS = 0x50
EEPROM_TEXT = b"i2c2mqtt simulated EEPROM"
OTHER_UNITS = (1, 2)
"""The DIP addresses of the neighbours on an RS-485 line."""
TRAFFIC_PAUSE = 0.25


@contextmanager
def simulated_link(
    kind: str, settings: Settings, devices: Mapping[int, NodeConfig], eeprom: str
) -> Iterator[Link]:
    """`devices` take the place of the usual chips."""
    firmware = make_firmware(kind, settings)
    memory = EepromModel(eeprom)
    memory.memory[: len(EEPROM_TEXT)] = EEPROM_TEXT
    memory.attach(firmware.bus, EEPROM_ADDRESS)
    models = {address: make_model(device.type, device.settings) for address, device in devices.items()}
    for address, model in (models or {at: make_model(chip) for at, chip in CHIPS.items()}).items():
        firmware.bus.attach(address, model)
    units = [unit for unit in OTHER_UNITS if firmware.shares_line and unit != settings["dip_address"]]
    neighbours = [make_firmware(kind, {"dip_address": unit}) for unit in units]
    with make_port(firmware, *neighbours) as port, ExitStack() as stack:
        if isinstance(firmware, DaubachFirmware):
            firmware.pulse("counter1", 1234)
            stack.enter_context(_other_master(firmware, "D0+ 00+ D1+ {:02X}+ 15-"))
        elif isinstance(firmware, I2cDriverFirmware):
            stack.enter_context(_other_master(firmware, "S D0+ 00+ S D1+ {:02X}+ 15- P"))
        yield port.link(kind, settings)


@contextmanager
def _other_master(firmware: DaubachFirmware | I2cDriverFirmware, traffic: str) -> Iterator[None]:
    """Something for `monitor` to hear: a master that keeps reading two registers of a chip at 0x68."""
    over = threading.Event()

    def talk() -> None:
        count = 0
        while not over.wait(TRAFFIC_PAUSE):
            firmware.overhear(traffic.format(count % 256))
            count += 1

    thread = threading.Thread(target=talk, name="other master", daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()
