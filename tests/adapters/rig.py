"""A real driver on a real pty or socket, with simulated firmware at the other end."""

from contextlib import contextmanager
from dataclasses import dataclass

from adapters.catalogue import driver_class, parse_spec
from adapters.driver import Driver
from adapters.simulated.bus import Target
from adapters.simulated.catalogue import make_firmware, make_port
from adapters.simulated.firmware import Firmware
from adapters.simulated.port import Port

USUAL_OPTIONS = {"firmata": {"write_only": [0x08, 0x44, 0x62]}}
"""The chips' bench has a Sensirion sensor at each of these, the first under its CircuitPython driver."""


@dataclass
class Rig:
    driver: Driver
    firmware: Firmware
    port: Port


@contextmanager
def rig(kind, *, start=True, **options):
    firmware = make_firmware(kind, options)
    with make_port(firmware) as port:
        _, settings = parse_spec(kind, **{**USUAL_OPTIONS.get(kind, {}), **options, **port.settings})
        driver = driver_class(kind)(port.link(kind, settings), settings)
        driver.link.open()
        try:
            if start:
                driver.start()
            yield Rig(driver, firmware, port)
        finally:
            driver.link.close()


class Memory(Target):
    """256 bytes behind a pointer, as in a small EEPROM. `events` holds the bus conditions that it saw."""

    def __init__(self):
        super().__init__()
        self.cells = bytearray(range(256))
        self.pointer = 0
        self.events = []
        self.refuses_data = False

    def start(self, reading):
        self.events.append("read" if reading else "write")
        self._expects_pointer = not reading
        return True

    def receive(self, byte):
        if self.refuses_data:
            return False
        if self._expects_pointer:
            self.pointer, self._expects_pointer = byte, False
        else:
            self.cells[self.pointer] = byte
            self.pointer = (self.pointer + 1) % 256
        return True

    def send(self):
        byte = self.cells[self.pointer]
        self.pointer = (self.pointer + 1) % 256
        return byte

    def stop(self):
        self.events.append("stop")
