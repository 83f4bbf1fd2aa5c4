"""LM75 thermometers (TI data sheet LM75A, NXP data sheet LM75B). Most have no id register.

Until its first conversion a chip's temperature is undefined. So the set-up lengthens the fault queue, which
only delays the alarm pin by one conversion, and a reading counts only while that setting is still there.
"""

from typing import ClassVar

from adapters.errors import ImplausibleReading
from devices.channel import ENVIRONMENT_INTERVAL, TEMPERATURE
from devices.kit.register import Register
from devices.kit.register_chip import RegisterChip, Setup

TEMP, CONF = 0x00, 0x01
AWAKE_WITH_TWO_FAULTS = 0b0000_1000
CONVERSION_TIME = 0.3  # typically 100 ms

NINE_BITS = Register(
    TEMP,
    width=2,
    signed=True,
    mask=0xFF80,
    scale=0.5,
    quantity=TEMPERATURE,
    interval=ENVIRONMENT_INTERVAL,
    valid=(-55, 125),
    shortest_interval=CONVERSION_TIME,  # on TI's and ST's chips, each read holds the next result back
)


class Lm75(RegisterChip):
    """The bits below the ninth are undefined on some makers' chips."""

    types: ClassVar[tuple[str, ...]] = ("lm75", "lm75a")
    model = "LM75"
    addresses = range(0x48, 0x50)
    setup = (Setup(bytes([CONF, AWAKE_WITH_TWO_FAULTS]), wait=CONVERSION_TIME),)
    keeps_setup = True
    registers = {"temperature": NINE_BITS}

    def require_measured(self, data: bytes) -> None:
        """All zeros and all ones are temperatures around 0 °C, but also what a disturbed bus gives."""
        if data in (b"\x00\x00", b"\xff\xff") and self.chip.read_register(TEMP, 2) != data:
            raise ImplausibleReading(f"the chip sent {data.hex(' ')} once. Check its power and wiring.")


class Lm75b(Lm75):
    """NXP's table of values goes up to 127 °C."""

    types = ("lm75b",)
    model = "LM75B"
    manufacturer = "NXP"
    registers = {"temperature": NINE_BITS._replace(mask=0xFFE0, scale=0.125, valid=(-55, 127))}
