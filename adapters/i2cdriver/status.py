"""The I2CDriver's status line."""

import re
from typing import NamedTuple

from adapters.errors import DamagedReply

STATUS_LENGTH = 80
_STATUS = re.compile(
    rb"\[(i2cdriver\w) ([!-~]+) (\d+) ([\w.]+) (\w+) ([\w.]+) [IB] ([01]) ([01]) (100|400) "
    rb"([0-3][0-9a-f]) ([0-9a-f]{4}) *\]"
)


class Status(NamedTuple):
    product: str
    serial: str
    uptime: int
    readings: dict[str, float]
    """`voltage` in V, `current` in A and `temperature` in °C. One that is not a number is left out."""
    sda: bool
    scl: bool
    frequency: int
    pullups: int
    """Three bits for SCL's resistors above three for SDA's."""
    crc: int


def parse_status(line: bytes) -> Status:
    found = _STATUS.fullmatch(line)
    if not found or len(line) != STATUS_LENGTH:
        raise damaged(line)
    product, serial, uptime, volts, milliamps, celsius, sda, scl, kilohertz, pullups, crc = (
        field.decode() for field in found.groups()
    )
    measured = {"voltage": (volts, 1), "current": (milliamps, 1000), "temperature": (celsius, 1)}
    readings = {
        name: float(text) / divisor
        for name, (text, divisor) in measured.items()
        if re.fullmatch(r"\d+(\.\d+)?", text)
    }
    lines = sda == "1", scl == "1"
    return Status(
        product, serial, int(uptime), readings, *lines, int(kilohertz) * 1000, int(pullups, 16), int(crc, 16)
    )


def damaged(reply: bytes) -> DamagedReply:
    return DamagedReply(f"the I2CDriver's reply makes no sense ({reply[:16].hex(' ')}). Check the USB cable.")
