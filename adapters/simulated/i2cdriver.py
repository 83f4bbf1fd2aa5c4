"""Excamera's I2CDriver, as its firmware's source behaves.

It has no receive buffer: whatever came along with a command that is answered is lost.
"""

import time
from collections.abc import Generator

from adapters.options import Settings
from adapters.simulated.firmware import Firmware
from adapters.simulated.part import WORLD

IDLE_INTERVAL = 0.032
"""Timer 3's period, at which a capture sends what it has, or a zero."""
POWER_UP_PULLUPS = 0b100_100

Program = Generator[None, int, None]
"""Each `yield` waits for a byte from the PC."""


class I2cDriverFirmware(Firmware):
    baud = 1_000_000

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.inputs.update(voltage=5.012, current=0.015, temperature=24.5)
        self.bus_resets = 0
        self.reset()

    def reset(self) -> None:
        if self.bus.busy:
            self.bus.stop()
        self.frequency, self.pullups, self.crc = 100_000, POWER_UP_PULLUPS, 0xFFFF
        self.mode = "master"
        self._started_at = time.monotonic()
        self._next_idle = 0.0
        self._master = self._acknowledged = self._timed_out = self._arbitration_lost = False
        self._reply = b""
        self._program = self._serve()
        next(self._program)

    def receive(self, data: bytes) -> None:
        for byte in data:
            self._program.send(byte)
            if self.mode == "rebooting":
                self.reset()
                return
            if self._reply:
                reply, self._reply = self._reply, b""
                self.send(reply)
                return

    def tick(self) -> float | None:
        if self.mode != "capture" or not self.powered:
            return None
        if time.monotonic() >= self._next_idle:
            self._next_idle = time.monotonic() + IDLE_INTERVAL
            self.send(b"\0")
        return self._next_idle

    def overhear(self, traffic: str) -> None:
        """Another master uses the bus, as in `S D1+ 23- P`: starts, stops, and bytes acknowledged or not."""
        digits = ""
        for word in traffic.split():
            if word in ("S", "P"):
                digits += "1" if word == "S" else "2"
            else:
                octal = f"{2 * int(word[:2], 16) + (word[2] == '-'):03o}"
                digits += "".join("89abcdef"[int(digit)] for digit in octal)
        with WORLD:
            if self.mode == "capture" and self.powered:
                self.send(bytes.fromhex(digits + "0" * (len(digits) % 2)))

    def _serve(self) -> Program:
        while True:
            command = yield
            if command >= 0xC0:
                data = []
                for _ in range(command - 0xBF):
                    data.append((yield))
                for byte in data:
                    self._put(byte)
                self._report()
            elif command >= 0x80:
                self._get(command - 0x7F, counted=2)
            elif chr(command) in "aersuv":
                yield from self._obey_with(chr(command), (yield))
            elif chr(command) in "cm":
                self.mode = "capture" if chr(command) == "c" else "monitor"
                yield
                self.mode = "master"
            elif chr(command) == "b":
                self.mode = "bitbang"
                while (yield) != ord("@"):
                    pass
            else:
                self._obey(chr(command))

    def _obey_with(self, command: str, argument: int) -> Program:
        if command == "a":
            self._get(argument or 256, counted=1)
        elif command == "e":
            self._reply = bytes([argument])
        elif command == "s":
            self._start(argument)
            self._report()
        elif command == "u":
            self.pullups = argument % 64
        elif command == "r":
            register = yield
            count = yield
            self._start(2 * argument % 256)
            self._put(register)
            self._start((2 * argument + 1) % 256)
            self._get(count or 256, counted=2)
            self._stop()

    def _obey(self, command: str) -> None:
        if command == "?":
            self._reply = self._status()
        elif command in "14":
            self.frequency = int(command) * 100_000
        elif command == "d":
            for address in range(8, 120):
                self._start(2 * address)
                self._report()
                self._stop()
        elif command == "f":
            self._reply = b"X"
        elif command == "_":
            self.mode = "rebooting"
        elif command == "i":
            self.mode = "master"
        elif command == "p":
            self._stop()
        elif command == "x":
            self._stop()
            self.mode, self._arbitration_lost = "master", False
            self.bus_resets += 1
            self.bus.clock(10)
            self._reply = b"1" if self.bus.sda_low else b"3"

    def _status(self) -> bytes:
        fields = (
            "i2cdriver1 DO01SIMU",
            f"{int(time.monotonic() - self._started_at):09d}",
            f"{self.inputs['voltage']:.3f}",
            f"{int(round(self.inputs['current'] * 1000) // 5 * 5):03d}",
            f"{self.inputs['temperature']:04.1f}",
            "B" if self.mode == "bitbang" else "I",
            "0 1" if self.bus.sda_low else "1 1",
            f"{self.frequency / 1000:.0f} {self.pullups:02x} {self.crc:04x}",
        )
        return f"[{' '.join(fields):78}]".encode()

    # The bus

    def _start(self, head: int) -> None:
        self._timed_out = self.bus.sda_low
        if not self._timed_out:  # otherwise it does not try, and the old acknowledge stays in the report
            self._master, self._arbitration_lost = True, False
            self._count(head)
            self._acknowledged = self.bus.start(head // 2, head % 2 == 1)

    def _put(self, byte: int) -> None:
        if not self._master:
            return
        self._count(byte)
        if self.bus.sda_low:  # a 1 that comes out as 0 looks like another master's doing
            self._acknowledged, self._arbitration_lost, self._master = True, byte != 0, byte == 0
        else:
            self._acknowledged = self.bus.write_byte(byte)

    def _get(self, count: int, counted: int) -> None:
        for _ in range(count):
            byte = 0xFF if not self._master else 0 if self.bus.sda_low else self.bus.read_byte()
            for _ in range(counted if self._master else counted - 1):
                self._count(byte)
            self._reply += bytes([byte])

    def _stop(self) -> None:
        self._master = False
        self.bus.stop()

    def _report(self) -> None:
        self._reply += b"%d" % (4 * self._arbitration_lost + 2 * self._timed_out + self._acknowledged)

    def _count(self, byte: int) -> None:
        """CRC-16 with the polynomial x¹⁶ + x¹² + x⁵ + 1, highest bit first."""
        self.crc ^= byte << 8
        for _ in range(8):
            self.crc = self.crc << 1 ^ 0x11021 if self.crc & 0x8000 else self.crc << 1


FIRMWARE = I2cDriverFirmware
