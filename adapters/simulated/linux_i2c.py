"""A Linux I²C controller, and a stand-in for its device file. No real /dev/i2c-N is ever opened."""

import ctypes
import errno
import itertools
import os
import time
from typing import TYPE_CHECKING

from adapters.links.link import Link
from adapters.linux_i2c import DeviceLink
from adapters.options import Settings
from adapters.simulated.firmware import Firmware
from adapters.simulated.part import WORLD
from adapters.simulated.port import BITS_PER_I2C_BYTE, Port

if TYPE_CHECKING:
    from smbus2 import i2c_msg

I2C_M_RD = 0x0001
_numbers = itertools.count(1)


def failure(number: int) -> OSError:
    return OSError(number, os.strerror(number))


class Controller(Firmware):
    """The kernel's side of I2C_RDWR. The attributes are where controllers differ."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.functionality = 0x0EFF0009
        self.address_error, self.data_error = errno.ENXIO, errno.EIO
        self.empty_messages = True

    def run(self, messages: "tuple[i2c_msg, ...]") -> None:
        if any(message.len > 8192 for message in messages):
            raise failure(errno.EINVAL)
        if not (self.empty_messages or all(message.len for message in messages)):
            raise failure(errno.EOPNOTSUPP)
        if self.bus.stuck:
            raise failure(errno.ETIMEDOUT)
        try:
            for message in messages:
                reading = bool(message.flags & I2C_M_RD)
                if not self.bus.start(message.addr, reading):
                    raise failure(self.address_error)
                if reading:
                    data = bytes(self.bus.read_byte() for _ in range(message.len))
                    ctypes.memmove(message.buf, data, len(data))
                elif not all(map(self.bus.write_byte, bytes(message))):
                    raise failure(self.data_error)
        finally:
            self.bus.stop()


class DevicePort(Port):
    """Only `link` leads here: the path in `settings` does not exist.

    There is no wire to damage, so a planned fault of any kind fails the call, as the kernel does for an
    adapter on USB: a request's before the transfer, a reply's after it. `requests` holds, for each call,
    every message's address byte and what was written.
    """

    def __init__(self, controller: Controller, paced: bool = False) -> None:
        super().__init__(controller, paced=paced)
        self.controller = controller
        self.path = f"/nonexistent/i2c-{next(_numbers)}"
        self.generation = 0

    @property
    def settings(self) -> dict[str, object]:
        return {"bus": self.path}

    def link(self, kind: str, settings: Settings) -> Link:
        return _StandInLink(self)

    def call(self, generation: int, messages: "tuple[i2c_msg, ...]") -> None:
        controller = self.controller
        request = b"".join(
            bytes([message.addr << 1 | 1])
            if message.flags & I2C_M_RD
            else bytes([message.addr << 1, *bytes(message)])
            for message in messages
        )
        with WORLD:
            if not self.plugged or generation != self.generation:
                raise failure(errno.ENODEV)
            self.requests.append(request)
            if self.silent or not controller.powered:
                raise failure(errno.ETIMEDOUT)
            self._pass("request", request)
            moved = controller.bus.bytes_moved
            controller.run(messages)
            moved = controller.bus.bytes_moved - moved
            self._pass("reply", request + bytes(messages[-1]))
        if self.paced:
            time.sleep(moved * BITS_PER_I2C_BYTE / controller.frequency)

    def _pass(self, direction: str, data: bytes) -> None:
        if self._spoil(direction, data) != [(0, data)]:
            raise failure(errno.EPROTO)

    def _plug(self) -> None:
        self.generation += 1

    def _unplug(self) -> None:
        """`call` sees that the port is unplugged."""

    def _descriptors(self) -> list[int]:
        return []

    def _read(self, descriptor: int) -> bytes:
        return b""

    def _write(self, data: bytes) -> None:
        """A controller sends nothing by itself."""


class _StandInDevice:
    """In the place of `smbus2.SMBus`."""

    def __init__(self, port: DevicePort) -> None:
        self._port, self._generation = port, port.generation
        self.funcs = port.controller.functionality

    def i2c_rdwr(self, *messages: "i2c_msg") -> None:
        self._port.call(self._generation, messages)

    def close(self) -> None:
        self._generation = 0


class _StandInLink(DeviceLink):
    def __init__(self, port: DevicePort) -> None:
        super().__init__(port.path)
        self._port = port

    def _open_device(self) -> _StandInDevice:
        if not self._port.plugged:
            raise failure(errno.ENOENT)
        return _StandInDevice(self._port)

    def _exists(self) -> bool:
        return self._port.plugged


FIRMWARE = Controller
