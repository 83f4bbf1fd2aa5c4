"""The Horter modem's frames: a command or status, a count, that many bytes, and 0x04."""

from typing import NamedTuple

from adapters.errors import DamagedReply

END = 0x04
LARGEST_BLOCK = 128
SUCCESS, FAILURE = 0x0A, 0x09
"""A status's low nibble. Its high nibble repeats the command's group."""


class Reply(NamedTuple):
    status: int
    data: bytes


def encode(command: int, data: bytes = b"") -> bytes:
    return b"%c%c%b\x04" % (command, len(data), data)


def parse(buffer: bytes) -> tuple[Reply, bytes] | None:
    """The first reply and what follows it, or None while it is incomplete.

    It goes by the count, because 0x04 also occurs in data.
    """
    if len(buffer) < 2:
        return None
    status, count = buffer[0], buffer[1]
    if status & 0x0F in (SUCCESS, FAILURE) and count <= LARGEST_BLOCK:
        if len(buffer) < count + 3:
            return None
        if buffer[count + 2] == END:
            return Reply(status, buffer[2 : count + 2]), buffer[count + 3 :]
    raise damaged(buffer)


def damaged(reply: bytes) -> DamagedReply:
    return DamagedReply(f"the modem's reply {reply[:20].hex(' ')} is damaged. Check the USB cable.")
