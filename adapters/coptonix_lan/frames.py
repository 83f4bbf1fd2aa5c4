"""The Coptonix LAN converter's command codes and packets, as pure functions over bytes.

Numbers are little-endian. A request is a command word and its parameters. A packet from the converter is
its own length, a command word and a body.
"""

from enum import IntEnum

from adapters.errors import AdapterError, BusFault, NoAcknowledge

LARGEST_BLOCK = 1024
HEADER_SIZE = 4


class Command(IntEnum):
    """The low byte names the mode that a command needs."""

    SET_MODE = 0x0000
    MEM_WR_8BIT = 0x0100
    MEM_WR_16BIT = 0x0200
    MEM_WR_32BIT = 0x0300
    MEM_WR_BLOCK = 0x0400
    MEM_RD_8BIT = 0x0500
    MEM_RD_16BIT = 0x0600
    MEM_RD_32BIT = 0x0700
    MEM_RD_BLOCK = 0x0800
    GET_NET_CONFIG = 0x0900
    SAVE_SETTINGS = 0x0A00
    RESET_SETTINGS = 0x0B00

    SET_GAR = 0x0110
    SET_SUBR = 0x0210
    SET_SHAR = 0x0310
    SET_IP = 0x0410
    SET_TCP_PORT = 0x0510
    SET_UDP_PORT = 0x0610
    LOAD_FACTORY_SETTINGS = 0x0710
    REINIT = 0x0810
    MEM_PROTECT = 0x0910
    SET_DHCP = 0x0A10

    WRITE_I2C = 0x0120
    READ_I2C = 0x0220
    SET_I2C_FREQUENCY = 0x0320
    GET_I2C_FREQUENCY = 0x0420
    SCAN_I2C_BUS = 0x0520
    SET_IRQ_MODE = 0x0620
    CHECK_SLAVE_ADDRESS = 0x0720
    WRITE_READ_I2C = 0x0820
    IRQ_EVENT = 0x0920

    WRITE_SLAVE_BUFFER = 0x8130
    SLAVE_DATA = 0x8230
    SET_SLAVE_ADDRESS = 0x8330

    @property
    def title(self) -> str:
        """The name as the manual spells it."""
        return self.name.replace("_", " ")


class Mode(IntEnum):
    MASTER = 1
    SLAVE = 2
    PROG = 3


MODE_NEEDED = {0x10: Mode.PROG, 0x20: Mode.MASTER, 0x30: Mode.SLAVE}

# The manual's tables and its text disagree on the byte order of the error replies.
DENIED = frozenset({0xFFFE, 0xFEFF})
ERRORS = DENIED | {0xFFFD, 0xFDFF, 0xFFFF}

_BODY_SIZES: dict[int, range] = {
    command: range(size, size + 1)
    for size, commands in {
        0: (Command.LOAD_FACTORY_SETTINGS, Command.REINIT, Command.IRQ_EVENT, *ERRORS),
        1: (
            *(Command.MEM_WR_8BIT, Command.MEM_WR_16BIT, Command.MEM_WR_32BIT, Command.MEM_WR_BLOCK),
            *(Command.SET_IRQ_MODE, Command.SET_SLAVE_ADDRESS),
        ),
        2: (
            *(Command.SET_MODE, Command.MEM_RD_8BIT, Command.MEM_PROTECT, Command.SET_DHCP),
            Command.CHECK_SLAVE_ADDRESS,
        ),
        3: (Command.MEM_RD_16BIT, Command.SET_TCP_PORT, Command.SET_UDP_PORT),
        4: (Command.SET_I2C_FREQUENCY, Command.GET_I2C_FREQUENCY, Command.WRITE_SLAVE_BUFFER),
        5: (Command.MEM_RD_32BIT, Command.SET_GAR, Command.SET_SUBR, Command.SET_IP),
        6: (Command.WRITE_I2C,),
        7: (Command.SET_SHAR,),
        24: (Command.GET_NET_CONFIG,),
    }.items()
    for command in commands
} | {
    Command.SAVE_SETTINGS: range(2),  # the heading leaves the result byte out, the table has it
    Command.RESET_SETTINGS: range(2),
    Command.MEM_RD_BLOCK: range(4, 5 + LARGEST_BLOCK),
    Command.READ_I2C: range(6, 7 + LARGEST_BLOCK),
    Command.WRITE_READ_I2C: range(6, 7 + LARGEST_BLOCK),
    Command.SCAN_I2C_BUS: range(1, 129),
    Command.SLAVE_DATA: range(3, 3 + LARGEST_BLOCK),
}

Packet = tuple[int, bytes]
"""A command word and a body."""


def split(data: bytes) -> tuple[list[Packet], bytes]:
    """The whole packets in `data`, and the start of the next. What cannot begin a packet is dropped."""
    packets = []
    start, end = 0, len(data)
    while end - start >= HEADER_SIZE:
        length = data[start] | data[start + 1] << 8
        command = data[start + 2] | data[start + 3] << 8
        if length - HEADER_SIZE not in _BODY_SIZES.get(command, ()):
            start += 1
        elif start + length <= end:
            packets.append((command, data[start + HEADER_SIZE : start + length]))
            start += length
        else:
            break
    return packets, data[start:]


_GOOD_STEPS = (0x03, 0x04, 0x05, 0x07, 0x09, 0x0A, 0x0C, 0x0E)
SUCCESS = frozenset(earlier << 8 | later for earlier in (*_GOOD_STEPS, 0x0D) for later in _GOOD_STEPS)
"""A transfer's status is two state codes, the earlier in the high byte."""
_WRITE_ADDRESS_REFUSED, _READ_ADDRESS_REFUSED = 0x06, 0x0B
_FAULTS = {
    0x08: "the chip refused a data byte",
    0x0F: "arbitration was lost to a second master or a stuck SDA",
    0x10: "the bus timed out, as with a stuck SDA or SCL",
    _READ_ADDRESS_REFUSED: "the chip took the write but refused the read",
}


def failure(status: int, address: int, wrote: bool) -> AdapterError:
    """The error for a status that is not in `SUCCESS`."""
    codes = divmod(status, 0x100)
    detail = f"status 0x{status:04x}"
    if _WRITE_ADDRESS_REFUSED in codes or (_READ_ADDRESS_REFUSED in codes and not wrote):
        return NoAcknowledge(address, detail)
    cause = next((_FAULTS[code] for code in codes if code in _FAULTS), "it did not finish")
    return BusFault(f"the transfer with 0x{address:02x} failed ({detail}): {cause}. Check the wiring.")
