"""This computer's serial ports and I²C buses, found without opening any."""

import os
from pathlib import Path
from typing import NamedTuple

from adapters.linux_i2c import buses

STABLE_FOLDERS = (Path("/dev/serial/by-id"), Path("/dev/serial/by-path"))
"""Where Linux keeps names that survive replugging: first by the device, else by the socket it is in."""


class SerialPort(NamedTuple):
    port: str
    device: str
    description: str


def stable_name(port: str) -> str:
    """The name to put into a configuration; the port's own if there is no better."""
    device = os.path.realpath(port)
    links = (link for folder in STABLE_FOLDERS for link in sorted(folder.glob("*")))
    return next((str(link) for link in links if os.path.realpath(link) == device), port)


def serial_ports() -> list[SerialPort]:
    from serial.tools.list_ports import comports

    return sorted(
        SerialPort(stable_name(found.device), found.device, found.description.removeprefix("n/a"))
        for found in comports()
    )


class I2cPort(NamedTuple):
    bus: str
    device: str
    description: str


def i2c_ports() -> list[I2cPort]:
    return [I2cPort(buses.stable_name(bus.path), bus.path, bus.name) for bus in buses.all_buses()]
