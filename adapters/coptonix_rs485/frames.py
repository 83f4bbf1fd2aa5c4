"""The Coptonix RS485 adapter's frames: upper-case hex, a checksum over the characters, and CR."""

import re

END = b"\r"
LONGEST_LINE = 2 * (4 + 128 + 1)
"""The reply to the longest read, without its CR."""
_HEX = b"0123456789ABCDEF"
_FRAME = re.compile(rb"(?:[0-9A-F]{2}){3,}")


def encode(body: bytes) -> bytes:
    text = body.hex().upper().encode()
    return b"%s%02X\r" % (text, -sum(text) & 0xFF)


def decode(line: bytes) -> bytes | None:
    """The bytes in a line without its CR; None if it is damaged.

    Noise in front is skipped, because a line glitches when it changes direction.
    """
    text = line[len(line.rstrip(_HEX)) :]
    if not _FRAME.fullmatch(text) or (sum(text[:-2]) + int(text[-2:], 16)) & 0xFF:
        return None
    return bytes.fromhex(text[:-2].decode())


def split(data: bytes) -> tuple[list[bytes | None], bytes]:
    """What each complete line decodes to, and the beginning of the next."""
    *lines, rest = data.split(END)
    return [decode(line) for line in lines if line], rest[-LONGEST_LINE:]


def characters(body: int) -> int:
    """The length on the line of a frame with that many bytes."""
    return 2 * body + 3
