"""MCP9808 thermometer (Microchip data sheet DS25095)."""

from adapters.errors import BusFault
from adapters.i2c import Steps
from devices.channel import ENVIRONMENT_INTERVAL, TEMPERATURE, Values
from devices.chip import Slave
from devices.kit.register import Register
from devices.kit.register_chip import RegisterChip, Setup

CONFIG, T_A, MANUFACTURER_ID, DEVICE_ID, RESOLUTION = 0x01, 0x05, 0x06, 0x07, 0x08
CONVERSION_TIME = 0.3  # typically 250 ms at the finest resolution


class Mcp9808(RegisterChip):
    types = ("mcp9808",)
    model = "MCP9808"
    manufacturer = "Microchip"
    addresses = range(0x18, 0x20)
    setup = (Setup(bytes([CONFIG, 0, 0])), Setup(bytes([RESOLUTION, 3]), wait=CONVERSION_TIME))
    warm_up = CONVERSION_TIME
    registers = {
        "temperature": Register(
            T_A,
            width=2,
            signed=True,
            mask=0x1FFF,  # above it are the alert flags
            scale=1 / 16,
            quantity=TEMPERATURE,
            noise=0.1,
            interval=ENVIRONMENT_INTERVAL,
        )
    }

    @classmethod
    def identify(cls, chip: Slave) -> bool:
        return (
            chip.read_register(MANUFACTURER_ID, 2) == b"\x00\x54" and chip.read_register(DEVICE_ID, 2)[0] == 4
        )

    def set_up(self, outputs: Values) -> Steps[Values]:
        if not self.identify(self.chip):
            raise BusFault(f"the chip at {self.chip.address:#04x} is not an MCP9808. Check type and address.")
        return (yield from super().set_up(outputs))
