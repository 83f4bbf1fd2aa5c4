"""The Horter I2C-USB-Modem's firmware, version 2.00."""

import time

from adapters.options import Settings
from adapters.simulated.firmware import Firmware

FRAME_TIMEOUT = 0.1
"""After this pause half a frame is given up. The manual names the error but not the time."""
LONGEST_STRETCH = 1.5


class HorterFirmware(Firmware):
    """Pins: `sda`, `scl` and `int`. The modem pulls each low or leaves it undriven, and so can the outside.

    `apply("scl", False)` is a stuck clock. A chip with a 10-bit address is attached at that address.
    """

    baud = 115_200

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.bus_supplied = True
        """The bus side has its own 5 V. Without it every line is low."""
        self.shorted: set[str] = set()
        """Lines that touch each other."""
        self.stretch = 0.0
        """Seconds for which a chip holds the clock in each transfer."""
        self.high_byte_first = settings.get("address_order") == "high_first"
        """The order of I2C-DATA's address bytes, which only the manual's lost pictures show."""
        self.checks_read_count = True
        """Whether a read without a count is rejected. Otherwise it reads one byte."""
        self.takes_empty_write = True
        self.reset()

    def reset(self) -> None:
        self.pullups = True
        self._set_speed(25)
        self._set_lines(7)
        self._frame = bytearray()
        self._heard = 0.0
        self._held_back: tuple[float, bytes] | None = None

    def receive(self, data: bytes) -> None:
        self._frame += data
        self._heard = time.monotonic()
        while not self._held_back and len(self._frame) >= 2:
            command, count = self._frame[:2]
            if count > 128:
                self._give_up(0x05)
            elif len(self._frame) < count + 3:
                return
            elif self._frame[count + 2] != 4:
                self._give_up(0x07)
            else:
                block = bytes(self._frame[2 : count + 2])
                del self._frame[: count + 3]
                reply = self._reply(command, self._run(command, block))
                if command == 0x33 and self.stretch:
                    self._held_back = (time.monotonic() + min(self.stretch, LONGEST_STRETCH), reply)
                else:
                    self.send(reply)

    def tick(self) -> float | None:
        if self._held_back:
            due, reply = self._held_back
            if time.monotonic() < due:
                return due
            self._held_back = None
            self.send(reply)
            self.receive(b"")
            return time.monotonic()
        if not self._frame:
            return None
        if time.monotonic() < self._heard + FRAME_TIMEOUT:
            return self._heard + FRAME_TIMEOUT
        if len(self._frame) == 1:
            self._give_up(0x04)
        else:
            self._give_up(0x06 if len(self._frame) == self._frame[1] + 2 else 0x08)
        return None

    def _give_up(self, error: int) -> None:
        self.send(self._reply(self._frame[0], error))
        self._frame.clear()

    @staticmethod
    def _reply(command: int, result: bytes | int) -> bytes:
        group = command // 16 * 16
        if isinstance(result, int):
            return bytes([group + 9, 1, result, 4])
        return bytes([group + 10, len(result), *result, 4])

    def _run(self, command: int, block: bytes) -> bytes | int:
        """The reply's data, or an error number."""
        match command, len(block):
            case 0x11, size:
                return 0x10 if size else bytes([2, 0, 0])
            case 0x12, size:
                return 0x11 if size else b"#"
            case 0x21, 0:
                return bytes([128 if self.pullups else 0])
            case 0x21, 1:
                self.pullups = bool(block[0])
                return bytes([1])
            case 0x22, 0:
                return bytes([self._speed % 256, self._speed // 256])
            case 0x22, 2:
                self._set_speed(block[1] * 256 + block[0])
                return bytes([1])
            case 0x31, 1:
                self._set_lines(block[0])
                return bytes([block[0] % 8, self._lines()])
            case 0x32, 0:
                return bytes([self._lines()])
            case 0x33, size if size >= 2:
                high, low = block[:2] if self.high_byte_first else block[1::-1]
                return self._transfer(high % 8 * 256 + low, block[2:])
            case 0x21 | 0x22 | 0x31 | 0x32 | 0x33, _:
                return 0x04
        return 0x03 if 0x10 <= command < 0x40 else 0x02

    def _set_speed(self, value: int) -> None:
        self._speed = value
        self.frequency = 1 / (max(value, 1) * 0.4e-6)

    def _set_lines(self, high: int) -> None:
        if high & 2 and self.outputs.get("scl") is False:
            self.bus.clock()
        self.outputs["scl"] = None if high & 2 else False  # no clock is in the history, as in a transfer
        self.drive("sda", None if high & 1 else False)
        self.drive("int", None if high & 4 else False)

    def _lines(self) -> int:
        by_chips = {"sda": self.bus.sda_low, "scl": False, "int": self.bus.interrupting}
        low = {
            pin
            for pin, held in by_chips.items()
            if held or not self.bus_supplied or self.output(pin) is False or not self.inputs.get(pin, True)
        }
        if low & self.shorted:
            low |= self.shorted
        return sum(1 << bit for bit, pin in enumerate(by_chips) if pin not in low)

    def _transfer(self, address: int, rest: bytes) -> bytes | int:
        reading = address % 2 == 1
        if reading and not rest and not self.checks_read_count:
            rest = b"\1"
        if len(rest) != 1 if reading else not (rest or self.takes_empty_write):
            return 0x04
        if reading and rest[0] > 128:
            return 0x05
        if not self._lines() & 2 or self.stretch > LONGEST_STRETCH:
            return 0x22
        if not self._lines() & 1:  # no chip sees a start condition
            if self.notices_stuck_bus:
                return 0x20
            if not self.bus.sda_low:
                return bytes(rest[0]) if reading else bytes([1])
        try:
            if not self.bus.start(address // 2, reading):
                return 0x20
            if reading:
                return bytes(self.bus.read_byte() for _ in range(rest[0]))
            return bytes([1]) if all(map(self.bus.write_byte, rest)) else 0x21
        finally:
            self.bus.stop()


FIRMWARE = HorterFirmware
