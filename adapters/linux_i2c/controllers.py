"""Where controllers differ in ways that the kernel does not tell, read from their drivers' source."""

import errno
import platform
import re
from typing import NamedTuple

LONGEST_MESSAGE = 8192
"""The limit in the kernel's i2c-dev."""
ONE_REPORT, LONG_READS_SINCE = 60, (6, 8)
"""Older drivers of the MCP2221 and the FT260 cannot join a read from several USB reports."""
EREMOTEIO = 121
"""Missing from `errno` outside Linux."""


class Controller(NamedTuple):
    """What the kernel tells."""

    path: str
    name: str
    functions: int


class Traits(NamedTuple):
    max_write: int = LONGEST_MESSAGE
    max_read: int = LONGEST_MESSAGE
    max_write_before_read: int = LONGEST_MESSAGE
    empty_writes: bool = True
    maybe_no_chip: tuple[int, ...] = (errno.ENXIO, EREMOTEIO, errno.EIO)
    """Only ENXIO is certain. The Raspberry Pi's driver gives EREMOTEIO for an address and a data byte."""
    call_seconds: float = 0.0001
    """An estimate of what a transfer takes besides its bytes. On USB each exchange is a frame of 1 ms."""


def traits_of(name: str) -> Traits:
    """By the name that its driver gives the bus."""
    usual = Traits()
    joined = LONGEST_MESSAGE if _kernel_version() >= LONG_READS_SINCE else ONE_REPORT
    if name.startswith("MCP2221"):  # hid-mcp2221.c
        return Traits(max_read=joined, call_seconds=0.008)
    if name.startswith("FT260"):  # hid-ft260.c
        return Traits(max_read=joined, max_write_before_read=2, empty_writes=False, call_seconds=0.004)
    if name.startswith("CP2112"):  # hid-cp2112.c, which offers no SMBus quick command
        return Traits(
            max_write=61,
            max_read=512,
            max_write_before_read=16,
            empty_writes=False,
            maybe_no_chip=(errno.ETIMEDOUT, *usual.maybe_no_chip),
            call_seconds=0.005,
        )
    if name.startswith("i2c-tiny-usb"):  # i2c-tiny-usb.c
        return Traits(call_seconds=0.004)
    if name == "SMBus stub driver":  # i2c-stub.c
        return Traits(maybe_no_chip=(errno.ENODEV,))
    return usual


def _kernel_version() -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", platform.release())[:2]))
