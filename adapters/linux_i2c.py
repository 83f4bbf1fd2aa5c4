"""A Linux I²C bus, /dev/i2c-N, through the kernel's I2C_RDWR call.

Error numbers follow the kernel's Documentation/i2c/fault-codes.rst, and its drivers where they differ.
"""

import errno
import logging
import os
import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, cast

import voluptuous as vol

from adapters.driver import Driver
from adapters.errors import AdapterError, BusFault, DamagedReply, LinkLost, NoAcknowledge, Refused
from adapters.i2c import Limits
from adapters.links.link import Link, log
from adapters.options import Settings, Text, quote

if TYPE_CHECKING:
    from smbus2 import i2c_msg

LONGEST_MESSAGE = 8192
"""The limit in the kernel's i2c-dev."""
I2C_FUNC_I2C = I2C_M_RD = 0x0001
PREPARED_TRANSFERS = 256
CALL_SECONDS = 0.0001
BYTE_SECONDS = 9 / 100_000
"""The kernel sets the clock and does not tell it; 100 kHz is its default."""
PROBED_BY_READING = frozenset([*range(0x30, 0x38), *range(0x50, 0x60)])
"""As in i2cdetect: an empty write can corrupt or lock some EEPROMs."""
EREMOTEIO = 121
"""Missing from `errno` outside Linux."""
MAYBE_NO_CHIP = (errno.ENXIO, EREMOTEIO, errno.EIO)
"""Only ENXIO is certain. The Raspberry Pi's driver gives EREMOTEIO for an address and a data byte alike."""
UNSUPPORTED = (errno.EOPNOTSUPP, errno.EINVAL)


class BusPath(Text):
    """A bus number or a device's path. Returns the path."""

    def __call__(self, value: object) -> str:
        text = super().__call__(value)
        if match := re.fullmatch(r"(?:i2c-)?(0|[1-9][0-9]{0,5})", text):
            return f"/dev/i2c-{match[1]}"
        if not text.startswith("/"):
            raise vol.Invalid(f"{quote(text)} is not an I²C bus. Write it like 1 or /dev/i2c-1.")
        return text


class Device(Protocol):
    """What we use of `smbus2.SMBus`."""

    @property
    def funcs(self) -> int: ...

    def i2c_rdwr(self, *messages: "i2c_msg") -> None: ...

    def close(self) -> None: ...


class DeviceLink(Link):
    """An open /dev/i2c-N. It carries whole transfers, not a stream of bytes."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._prepare = lru_cache(PREPARED_TRANSFERS)(_prepare)

    def _open_device(self) -> Device:
        from smbus2 import SMBus

        device = SMBus()
        try:
            device.open(self.name)
        except OSError:
            device.close()  # it keeps the file open when that turns out to be no bus
            raise
        return device

    def _exists(self) -> bool:
        return Path(self.name).exists()

    def _open(self) -> None:
        try:
            self._device = self._open_device()
        except ImportError:
            raise LinkLost("linux_i2c needs Linux and the package smbus2.") from None
        except OSError as error:
            raise LinkLost(self._explain(error)) from None
        if not self._device.funcs & I2C_FUNC_I2C:
            self._close()
            raise LinkLost(f"{self.name} is an SMBus controller without plain I²C. Use another bus.")

    def _explain(self, error: OSError) -> str:
        match error.errno:
            case errno.ENOENT:
                return f"{self.name} does not exist. Enable the bus and load the module i2c-dev."
            case errno.EACCES | errno.EPERM:
                return f"no permission to open {self.name}. Add the user to the i2c group."
            case errno.ENOTTY | errno.EISDIR:
                return f"{self.name} is not an I²C bus. Write it like /dev/i2c-1."
            case _:
                return f"cannot open {self.name}: {error.strerror}."

    def _close(self) -> None:
        with suppress(OSError):
            self._device.close()

    def _send(self, data: bytes) -> None:
        raise Refused(f"{self.name} carries only I²C transfers.")

    def _receive(self, timeout: float) -> bytes:
        return b""

    def check(self) -> None:
        if not (self.is_open and self._exists()):
            self._lose("the device has gone")

    def transfer(self, address: int, write: bytes, read: int) -> bytes:
        """One transfer; with no byte either way, an empty write. Raises `OSError` for the bus's errors."""
        if not self.is_open:
            raise LinkLost(f"{self.name} is not open.")
        messages, reply = self._prepare(address, write, read)
        try:
            self._device.i2c_rdwr(*messages)
        except OSError as error:
            log.debug("%s 0x%02x > %s: %s", self.name, address, write.hex(" "), error.strerror)
            if error.errno in (errno.ENODEV, errno.ESHUTDOWN, errno.EBADF) or not self._exists():
                self._lose(error.strerror)
            raise
        if log.isEnabledFor(logging.DEBUG):
            log.debug("%s 0x%02x > %s < %s", self.name, address, write.hex(" "), reply.hex(" "))
        return reply.tobytes()


def _prepare(address: int, write: bytes, read: int) -> "tuple[tuple[i2c_msg, ...], memoryview]":
    """A transfer's messages, and where its reply will be. Making them costs more than the call itself."""
    import ctypes

    from smbus2 import i2c_msg

    if not read:
        return (i2c_msg.write(address, write),), memoryview(b"")
    reply = ctypes.create_string_buffer(read)
    reading = i2c_msg(addr=address, flags=I2C_M_RD, len=read, buf=reply)
    return (i2c_msg.write(address, write), reading) if write else (reading,), memoryview(reply)


class LinuxI2c(Driver):
    model = "I²C bus"
    manufacturer = "Linux"
    place = ("bus",)
    options = {
        vol.Required("bus", description="The bus's number, or a path such as `/dev/i2c-1`."): BusPath()
    }
    limits = Limits(LONGEST_MESSAGE, LONGEST_MESSAGE, repeated_start=True, clock_stretching=True)

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        self._device = cast(DeviceLink, link)

    @classmethod
    def make_link(cls, settings: Settings) -> Link:
        return DeviceLink(settings["bus"])

    def start(self) -> None:
        self.check()

    def check(self) -> None:
        self._device.check()

    def info(self) -> dict[str, object]:
        info: dict[str, object] = {"bus": self.link.name}
        with suppress(OSError):
            name = Path(self.link.name).resolve(strict=True).name
            info["controller"] = Path("/sys/class/i2c-dev", name, "name").read_text().strip()
        return info

    def cost(self, write: int, read: int) -> float:
        return CALL_SECONDS + (write + read + bool(write) + bool(read)) * BYTE_SECONDS

    def _transfer(self, address: int, write: bytes, read: int) -> bytes:
        try:
            return self._device.transfer(address, write, read)
        except OSError as error:
            number = error.errno or 0
        if number == errno.ENXIO or (number == EREMOTEIO and not write):
            raise NoAcknowledge(address)
        if number in MAYBE_NO_CHIP and not self.probe(address):
            raise NoAcknowledge(address)
        raise self._translate(number, address)

    def probe(self, address: int) -> bool:
        self.check_limits(address, 0, 0)
        return self._probe(address, read=int(address in PROBED_BY_READING))

    def _probe(self, address: int, read: int) -> bool:
        try:
            self._device.transfer(address, b"", read)
        except OSError as error:
            if error.errno in MAYBE_NO_CHIP:
                return False
            if error.errno in UNSUPPORTED and not read:  # some controllers cannot send an empty write
                return self._probe(address, read=1)
            raise self._translate(error.errno or 0, address) from None
        return True

    def _translate(self, number: int, address: int) -> AdapterError:
        transfer = f"the transfer with 0x{address:02x} on {self.link.name}"
        cause = os.strerror(number)
        if number in UNSUPPORTED:
            return Refused(f"the controller cannot do {transfer} ({cause}). Try a shorter one.")
        if number in (errno.EPROTO, errno.EBADMSG, errno.EILSEQ):
            return DamagedReply(f"{transfer} was damaged ({cause}).")
        if number in MAYBE_NO_CHIP:
            return BusFault(f"{transfer} broke off after the address ({cause}). Check the wiring.")
        return BusFault(f"{transfer} failed ({cause}). Is SDA or SCL stuck low?")


DRIVER = LinuxI2c
